"""Fault injection: change footage, encode it as a camera would, and see what the pipeline says."""
