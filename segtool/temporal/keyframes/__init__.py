"""Key frames as the modes of a video's frames."""
