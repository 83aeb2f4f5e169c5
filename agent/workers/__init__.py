"""The processes that decode and analyse, many rigs to each."""
