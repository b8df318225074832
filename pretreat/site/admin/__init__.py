"""The administrator's work: accounts, people, devices and backups."""
