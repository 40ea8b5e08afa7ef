"""Defines the error for a channel's input file that cannot be used."""


class TraceError(Exception):
    """A trace file cannot be used. The message names the cause."""
