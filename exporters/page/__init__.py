"""The status page. The agent renders it, and a small script keeps it current."""
