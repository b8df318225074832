"""Finds the table on a sheet, and names its columns."""
