"""Tells the logs of measuring tools apart, and hands each to its reader."""

from channel.traces.contents import Contents, Losses
from channel.traces.evalvid import is_evalvid, read_evalvid
from channel.traces.ping import is_ping, read_ping
from channel.traces.text import Text


def read_log(text: Text) -> Contents | None:
    """Returns what a log says of its packets, or None if the text is no such log."""
    if is_ping(text):
        return Losses(read_ping(text), of_packets=True)
    return read_evalvid(text) if is_evalvid(text) else None
