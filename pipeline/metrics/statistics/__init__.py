"""From people's ratings to opinion scores, and from those to a verdict on a metric or a fitted model."""
