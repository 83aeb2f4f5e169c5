"""A camera at rest against its learned background: `moved`, `shaky`, `blurred` and `obstructed`."""
