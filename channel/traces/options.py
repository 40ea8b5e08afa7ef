"""Defines what a sweep can say about how its trace is to be read."""

from typing import Literal, NamedTuple

FlagFormat = Literal[
    "auto", "text", "packed-msb", "packed-lsb", "g191-compact", "g191-bytes", "g191-words"
]
Format = Literal[FlagFormat, "sequence", "round-trips"]
# These say what a column holds, whatever the kind of file.
TABLE_FORMATS = ("sequence", "round-trips")


class TraceOptions(NamedTuple):
    """These are the channel's options that the readers need."""

    format: Format = "auto"
    # Whether `channel.polarity` says that 0 marks a lost packet or a wrong bit.
    zero_is_lost: bool = False
    # A column's name, or its number from 1.
    column: str | int | None = None
    # These two choose among a capture's streams.
    ssrc: int | None = None
    stream: int | None = None
