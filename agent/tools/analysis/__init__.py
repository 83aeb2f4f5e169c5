"""What `analyze` makes of a recording's samples."""
