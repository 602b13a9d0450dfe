"""Comparisons with peers, on public data. `make bench DATA=...` runs them all."""
