"""Measures of regions, and scores against a truth."""
