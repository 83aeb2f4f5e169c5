"""The config file and the command line, read into the same types."""
