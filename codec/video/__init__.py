"""Clips, and the files they come from."""
