"""Defines the errors that a user can fix. Each message names the cause."""

from channel.errors import NetworkError, TraceError
from codec.base.errors import VideoError


class SweepError(Exception):
    """The sweep cannot run as written."""


class PluginError(SweepError):
    """The user's own code has raised an exception, or given an answer that cannot be used."""


class StoreError(Exception):
    """The result folder cannot be used for the requested operation."""


class ChangedResultsError(StoreError):
    """This version of simctl, or of its libraries, does not reproduce the folder's rows."""


class ClusterError(Exception):
    """The cluster cannot be reached, or cannot run the sweep."""


class WriteError(OSError):
    """A file could not be written, as on a full disk. Its earlier contents are intact."""


USER_ERRORS = (SweepError, StoreError, ClusterError, VideoError, TraceError, NetworkError)
