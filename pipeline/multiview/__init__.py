"""What rigs and stereo pairs share: pairing in time, delay, exposure balance, and blame."""
