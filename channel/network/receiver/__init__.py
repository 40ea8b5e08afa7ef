"""Holds the receiving end of a call."""
