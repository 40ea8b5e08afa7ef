"""Infers what a column holds from its name."""

import re
from enum import Enum, auto


class Meaning(Enum):
    """These are the kinds of column that can be recognised by name."""

    # A flag of 1 marks a loss or an error.
    LOST = auto()
    # A flag of 1 marks a packet that arrived.
    ARRIVED = auto()
    SEQUENCE = auto()
    CAPACITY = auto()


_WORDS = {
    Meaning.LOST: r"(?:is|pkt|packet)?(?:lost|loss|losses|drop|drops|dropped)"
    r"|missing|missed|erased|erasure|err|error|errors|wrong|bad|fail|failed|timeout",
    Meaning.SEQUENCE: r"(?:rtp|icmp)?(?:seq|sequence)(?:no|nr|num|number)?|sn",
    Meaning.CAPACITY: r"capacity|bandwidth|bw|throughput|goodput|bitrate|rate|[kmg]?bps|[kmg]bits?",
    Meaning.ARRIVED: r"(?:is)?(?:received|arrived|delivered)"
    r"|recv|recvd|rcvd|rx|ok|good|success|successful|valid|ack|acked|correct|present",
}
_NEGATIONS = {"not", "no", "non"}
_OPPOSITES = {Meaning.LOST: Meaning.ARRIVED, Meaning.ARRIVED: Meaning.LOST}
# More words than this make a title.
_MAX_WORDS = 3


def meaning_of(name: str) -> Meaning | None:
    """Returns what a column of this name holds, if known. A remark in brackets is ignored.

    >>> [meaning_of(name).name for name in ("isLost", "not_lost", "rtp.seq", "Rate (Mbit/s)")]
    ['LOST', 'ARRIVED', 'SEQUENCE', 'CAPACITY']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[(\[]", name)[0])
    words = re.findall("[a-z]+", spaced.lower())
    if len(words) > _MAX_WORDS:
        return None
    for meaning, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return _OPPOSITES.get(meaning, meaning) if _NEGATIONS & {*words[:-1]} else meaning
    return None
