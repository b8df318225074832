"""The running service: its parts, its scheduled jobs, the inbox, sending alerts and its health."""
