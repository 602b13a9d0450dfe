"""What needs the order of frames: finding shots, and carrying labels along the motion."""
