"""The checks that every camera gets. Any `Check` that a module here defines is run."""
