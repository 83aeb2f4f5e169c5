"""One rig on live sources: reader threads, their common timeline, and the session that analyses them."""
