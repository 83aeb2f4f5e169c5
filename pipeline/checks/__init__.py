"""What is measured on one camera by itself, whatever its kind of rig."""
