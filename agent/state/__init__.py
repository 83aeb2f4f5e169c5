"""Baselines and incidents that outlive a worker or the agent."""
