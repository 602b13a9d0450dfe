"""The default grouping of photos: keypoint matching, spectral clustering and validity indices."""
