"""Decoded frames, and which of them are sampled for the costly measures."""
