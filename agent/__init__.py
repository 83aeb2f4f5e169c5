"""The program: commands, config, sources, workers, supervisor and stored state."""
