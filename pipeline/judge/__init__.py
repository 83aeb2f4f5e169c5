"""From measures and evidence to smoothed gauges, faults and incidents."""
