"""What a user asks for: arrays in, results out."""
