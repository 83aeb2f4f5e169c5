"""What `compare`, `evaluate`, `fit`, `ratings` and `sensitivity` share: files in, tables and plots out."""
