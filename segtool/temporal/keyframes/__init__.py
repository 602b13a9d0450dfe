"""Key frame extraction: the modes of a video's frames, and what passes between them."""
