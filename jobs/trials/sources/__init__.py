"""Holds the sources of a call's pictures."""
