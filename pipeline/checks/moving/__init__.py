"""Blur and covers on a camera that has no fixed view."""
