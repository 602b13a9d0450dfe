"""Volumes in and out. Only the reader that an input needs is imported."""
