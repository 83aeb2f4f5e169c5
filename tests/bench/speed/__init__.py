"""What rigwatch costs. See docs/performance.md."""
