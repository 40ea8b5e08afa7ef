"""Faults in what a user hands to a channel."""


class TraceError(Exception):
    """A trace file cannot be used. The message names the cause."""
