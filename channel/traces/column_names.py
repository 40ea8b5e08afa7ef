"""Tells what a column holds from its name."""

import re
from enum import Enum

# More words than this make a title.
_MAX_WORDS = 4
_FAULTS = "err(ors?)?|wrong|bad|fail(ed)?|timeout|unreachable"
_SUCCESSES = "ok|good|reachable|success(ful)?|valid|correct"
_WAYS = "(up|down)(load|link)"


class Meaning(Enum):
    """Each value matches a word of the name. The first that does decides."""

    # A flag of 1 marks a loss or an error.
    LOST = r"(is|pkt|packet)?(lost|loss(es)?|drop(s|ped)?)|plr|miss(ing|ed)|eras(ed|ure)|" + _FAULTS
    SEQUENCE = r"(rtp|icmp)?(seq|sequence)(no|nr|num|number)?|sn"
    ROUND_TRIP = r"s?rtts?|ping|latency|round|roundtrip"
    DELAY = r"delay|owd"
    RATE = r"capacity|bandwidth|bw|(through|good|t)put|(bit|data)?rate|[kmg]?b(ps|its?)|" + _WAYS
    # A flag of 1 marks a packet that arrived.
    ARRIVED = r"(is)?(received|arrived|delivered)|recvd?|rcvd|rx|ack(ed)?|present|" + _SUCCESSES
    DURATION = r"duration|interval|dt"
    TIME = r"(date)?time\w*|ts?|elapsed|date|[mun]?s|secs?|seconds?"


def meaning_of(name: str) -> Meaning | None:
    """Returns what a column of this name holds, if known. A remark in brackets is ignored.

    >>> [meaning_of(name).name for name in ("isLost", "not_lost", "rtp.seq", "Rate (Mbit/s)")]
    ['LOST', 'ARRIVED', 'SEQUENCE', 'RATE']
    """
    words = re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", re.split(r"[(\[]", name)[0])
    words = [word.lower() for word in words] if len(words) <= _MAX_WORDS else []
    found = next(
        (each for each in Meaning if any(re.fullmatch(each.value, w) for w in words)), None
    )
    if found in (Meaning.LOST, Meaning.ARRIVED) and {"not", "no", "non"} & {*words[:-1]}:
        return Meaning.ARRIVED if found is Meaning.LOST else Meaning.LOST
    return found
