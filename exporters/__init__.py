"""Readings out: Prometheus, alerts, the status page, JSON and the HTML report."""
