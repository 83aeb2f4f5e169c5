"""Generated cameras of every kind, whose faults come and go."""
