"""Samples from pixels, frames and photos, and the distances between them."""
