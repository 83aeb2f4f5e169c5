"""A camera at rest against its learned look: `moved`, `shaky`, `blurred` and `obstructed`."""
