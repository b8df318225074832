"""The commands that `ingest` adds to `pretreat`."""
