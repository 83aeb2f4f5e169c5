"""Cameras on an MQTT broker, announced to Home Assistant."""
