"""What the utility does at an industry: its own sampling, and inspections."""
