"""Describes a call, in terms that both Chromium and simctl can be given."""

from typing import NamedTuple


class Setup(NamedTuple):
    """VP8 at a fixed rate, with NACK and key requests, and no FEC."""

    kbps: int
    # One way, and the same back.
    delay_ms: int
    loss: float = 0.0
    # The mean run of lost packets. Without one, losses are independent.
    burst: float | None = None
    # The capacity in kbit/s from each second on, beginning with second 0. Empty is unlimited.
    steps: tuple[tuple[float, int], ...] = ()
    queue_bytes: int = 75_000
    seconds: int = 60
