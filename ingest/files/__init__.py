"""Reads files in small stages: decode, find the table, name the columns, read the cells."""
