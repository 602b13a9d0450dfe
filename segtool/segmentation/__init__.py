"""Algorithms for pictures and volumes: superpixels, cues, objects, blobs, strokes and tiles."""
