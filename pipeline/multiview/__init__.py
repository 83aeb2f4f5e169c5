"""What rigs and stereo pairs share: delay, exposure balance, and blame."""
