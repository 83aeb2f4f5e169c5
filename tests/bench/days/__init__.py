"""Real webcams over days: false alarms, outages, sparse snapshots and faults that grow."""
