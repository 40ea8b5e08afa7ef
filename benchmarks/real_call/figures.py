"""Reads the figures of a real call from its record."""

from typing import NamedTuple

import numpy as np

RTP_TICKS_PER_SECOND = 90_000


class Figures(NamedTuple):
    """The first four are named as simctl's columns. The others tell whether the machine kept up."""

    stall_ms: float
    delay_ms_p50: float
    keyframe_requests: int
    kbps_wire: float
    relay_late_ms_p99: float
    captured_per_second: float


def figures_of(record: dict, seconds: float) -> Figures:
    """A picture's delay runs from its capture until it leaves the decoder.

    The camera's clock is not known, so the quickest picture is taken to be sent as it is captured.
    """
    posts = [post for post in record["posts"] if post["time"] > record["start"]]
    decoded, stamps = np.array([each for post in posts for each in post["decoded"]]).T
    captured = (stamps - stamps[0]) % 2**32 / RTP_TICKS_PER_SECOND
    by_stamp = dict(zip(stamps, captured, strict=True))
    sent = [(each["sent"], by_stamp.get(each["stamp"])) for each in record["packets"]]
    origin = min(time - capture for time, capture in sent if capture is not None)
    first, last = posts[0], posts[-1]
    receiver = last["receiver"]
    pictures = last["source"]["frames"] - first["source"]["frames"]
    return Figures(
        # A pause is what the W3C calls a freeze of 5 s or more.
        1000 * (receiver["totalFreezesDuration"] + receiver["totalPausesDuration"]),
        1000 * np.median(decoded - record["start"] - origin - captured),
        receiver["pliCount"],
        sum(each["bytes"] for each in record["packets"]) / 125 / seconds,
        1000 * np.quantile(record["lateness"], 0.99),
        pictures / (last["time"] - first["time"]),
    )
