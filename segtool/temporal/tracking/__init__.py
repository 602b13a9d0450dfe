"""Tracking segments: labels are propagated along the optical flow."""
