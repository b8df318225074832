"""Loads what a change can affect, runs the rules on it, and brings the stored findings into step."""
