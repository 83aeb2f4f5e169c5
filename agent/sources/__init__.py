"""From an address to the pipeline's frames. No other part of the agent opens a stream."""
