"""Pictures to segments."""
