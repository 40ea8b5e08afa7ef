"""Reads the figures of a real call from its record."""

from typing import NamedTuple

import numpy as np

from real_call.relay import BYTES_PER_OPPORTUNITY, opportunities
from real_call.setup import Setup

RTP_TICKS_PER_SECOND = 90_000


class Figures(NamedTuple):
    """The last two tell whether the machine kept up. The others are named as simctl's columns."""

    stall_ms: float
    delay_ms_p50: float
    keyframe_requests: int
    kbps_wire: float
    utilisation: float
    queue_ms_p50: float
    queue_ms_p95: float
    picture_height: float
    relay_late_ms_p99: float
    captured_per_second: float


def figures_of(record: dict, setup: Setup) -> Figures:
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
    passed = [each for each in record["packets"] if each["left"] is not None]
    passed_bytes = sum(each["bytes"] for each in passed if each["left"] < setup.seconds)
    return Figures(
        # A pause is what the W3C calls a freeze of 5 s or more.
        1000 * (receiver["totalFreezesDuration"] + receiver["totalPausesDuration"]),
        1000 * np.median(decoded - record["start"] - origin - captured),
        receiver["pliCount"],
        sum(each["bytes"] for each in record["packets"]) / 125 / setup.seconds,
        passed_bytes / _capacity_bytes(setup),
        *np.percentile([1000 * (each["left"] - each["sent"]) for each in passed], [50, 95]),
        np.mean([post["sender"]["frameHeight"] for post in posts]),
        1000 * np.quantile(record["lateness"], 0.99),
        pictures / (last["time"] - first["time"]),
    )


def estimates_of(record: dict) -> tuple[np.ndarray, np.ndarray]:
    """Returns some seconds of the call, and the sender's estimate then, in bits a second."""
    posts = [post for post in record["posts"] if "availableOutgoingBitrate" in post["link"]]
    seconds = np.array([post["time"] - record["start"] for post in posts])
    return seconds, np.array([post["link"]["availableOutgoingBitrate"] for post in posts])


def _capacity_bytes(setup: Setup) -> float:
    if setup.trace:
        return BYTES_PER_OPPORTUNITY * np.searchsorted(opportunities(setup), setup.seconds)
    if not setup.steps:
        return np.nan
    starts, kbps = np.transpose(setup.steps)
    return 125 * np.diff(starts, append=setup.seconds) @ kbps
