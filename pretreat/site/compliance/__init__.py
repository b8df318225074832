"""The inspector's work: findings, what is due, records, enforcement, SNC, the annual report and the portal."""
