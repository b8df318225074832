"""Pure checks: readings and terms in, findings out."""

# Raise it when a rule's result or wording changes, and each site then checks all of its findings again.
EDITION = 3
