"""An industry's periodic report: its draft, its signature, its figures, and its review by staff."""
