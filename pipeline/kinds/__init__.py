"""One module for each kind of rig, which wires geometry and metrics together."""
