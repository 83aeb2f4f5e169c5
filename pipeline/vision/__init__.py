"""What the checks read from pictures: texture, focus, tone, motion and joins. It gives no evidence."""
