"""The permit as a document: written from the terms that are enforced, issued, and renewed."""
