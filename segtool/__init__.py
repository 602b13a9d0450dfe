"""Segment images, video and point sets by mode seeking."""
