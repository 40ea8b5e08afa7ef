"""Defines the repair of SRT (Secure Reliable Transport) in its live mode."""

from typing import Literal

from codec.resilience.feedback.base import TimedFeedback


class Srt(TimedFeedback):
    """Retransmits a missing packet until its picture is due, with SRT's timers.

    The receiver asks at once on a gap, and then every half round trip, or every 20 ms if that is
    longer. SRT's own latency setting is `playout.latency` less `network.delay`.
    """

    kind: Literal["srt"] = "srt"
