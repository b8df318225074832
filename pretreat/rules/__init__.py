"""Pure checks: readings and terms in, findings out."""
