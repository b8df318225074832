"""Readings and monthly reports: taking them in, correcting them, looking at them, and where each came from."""
