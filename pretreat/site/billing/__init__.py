"""The clerk's work: drafting, reviewing and issuing bills, entries by hand, and trying a new pack."""
