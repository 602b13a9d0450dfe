"""Mode seeking, written once against a space of samples."""
