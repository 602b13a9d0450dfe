"""Segmenting by a model that was fitted to a few marked examples."""
