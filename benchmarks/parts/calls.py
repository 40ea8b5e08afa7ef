"""Calls over a network, against real time."""

from collections.abc import Iterator

from harness import forget, plan_of, run_seconds

from parts import ROUNDS, Row, spread

CALLS = 1000
# The receiver of both is `playout: wait`, which stalls and conceals nothing.
REPAIRED = """
source: {path: bigbuckbunny, frames: 120, rate: 30}
encoder: {codec: h264}
transport: {bitrate: 2M, framing: rtp-payload, fec: {kind: xor, n: 12, k: 10}}
channel: {kind: gilbert, loss: 0.02, burst: 3}
network: {delay: 40ms, jitter: 5ms, capacity: 4M}
feedback: retransmit
playout: wait
"""
KEY_REQUESTS = """
source: {path: bigbuckbunny, frames: 120, rate: 30, resize: 640x360}
encoder: {codec: h264}
transport: {bitrate: 800k, framing: rtp-payload}
channel: {kind: bernoulli, loss: 0.02}
network: {delay: 40ms}
feedback: keyframe
playout: wait
"""


def times_real_time(sweep: str, seconds: int, includes_encoding: bool) -> Iterator[float]:
    duration = f"source.duration={seconds}s"
    # This compiles and encodes.
    run_seconds(plan_of(sweep, duration, "trials=1"))
    plan = plan_of(sweep, duration, f"trials={CALLS}")
    for _ in range(ROUNDS):
        if includes_encoding:
            forget("encodings")
        yield CALLS * seconds / run_seconds(plan)


def rows() -> Iterator[Row]:
    yield Row(
        f"{CALLS:,} calls of 30 s at 720p, `retransmit` and `xor`, once encoded",
        "real time",
        spread(times_real_time(REPAIRED, 30, includes_encoding=False), "times as fast", ",.0f"),
    )
    yield Row(
        f"{CALLS:,} calls of 2 s at 360p, `keyframe`, with all encoding",
        "real time",
        spread(times_real_time(KEY_REQUESTS, 2, includes_encoding=True), "times as fast", ",.0f"),
    )
