"""Writing a config from what another camera system knows."""
