"""Readings from meters and gateways."""
