"""Homography, stereo and sphere geometry."""
