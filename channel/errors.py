"""Defines the errors for a trace or a call that cannot be used."""


class TraceError(Exception):
    """A trace file cannot be used. The message names the cause."""


class NetworkError(Exception):
    """A call cannot be simulated. The message names the cause and the cure."""
