"""Hierarchies over the engine's clusters, and their cuts."""
