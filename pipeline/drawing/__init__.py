"""Pictures for people, which show a rig's geometry."""
