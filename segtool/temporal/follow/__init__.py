"""Following marked objects through a video: scribbles, carried through time."""
