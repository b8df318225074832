"""Thin commands. They import their use cases when called, so that `--help` is instant."""
