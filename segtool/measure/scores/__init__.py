"""Scores of one label map against another. Each function returns them by name."""
