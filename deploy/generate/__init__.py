"""Writes the alert rules, dashboards, config schema and reference docs from the tables in the code."""
