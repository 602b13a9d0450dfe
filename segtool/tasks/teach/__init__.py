"""Learning from marked pictures, for `segtool image --model`."""
