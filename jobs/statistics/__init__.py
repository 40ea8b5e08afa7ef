"""Means, intervals, and when they can be trusted."""
