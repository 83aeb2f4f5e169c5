"""How often rigwatch names the right fault, and how often it cries wolf. See docs/accuracy.md."""
