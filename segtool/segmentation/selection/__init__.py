"""Selecting objects in a picture from boxes, points and strokes, or its main subject."""
