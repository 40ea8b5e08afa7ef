"""Calls over a network, against real time; and cached branches, against live encoding."""

from collections.abc import Iterator

from harness import forget, plan_of, run_seconds

from jobs.trials.encoding import prepare
from jobs.trials.runner import TrialRunner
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
BRANCHES = """
source: {path: carphone, duration: 4s}
transport: {bitrate: 150k, framing: rtp-payload}
channel: {kind: bernoulli, loss: 0.04}
network: {delay: 50ms}
feedback: keyframe
"""
CODES = (
    "erasure, overhead: 20%",
    "erasure, overhead: adaptive",
    "matrix, columns: 10, rows: 10",
    "sliding, window: 64, overhead: 20%",
    "streaming, overhead: 20%",
)


def against_live(codec: str) -> str:
    """The mean PSNR and rate of calls from branches, less those of the same calls encoded live."""
    means = []
    for live in ("false", "true"):
        plan = plan_of(BRANCHES, f"encoder.codec={codec}", f"feedback.live={live}")
        [point] = plan.points
        clip = plan.planner.clip(point.source)
        rows = TrialRunner(point, prepare(point.recipe, clip), clip).rows(range(60))
        means.append((rows["psnr_y"].mean(), rows["kbps_wire"].mean()))
    (psnr, rate), (live_psnr, live_rate) = means
    text = f"{psnr - live_psnr:+.2f} dB, {100 * (rate / live_rate - 1):+.1f} % of rate"
    return text.replace("-", "−")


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
    for code in CODES:
        sweep = REPAIRED.replace("xor, n: 12, k: 10", code)
        speeds = times_real_time(sweep, 30, includes_encoding=False)
        figure = spread(speeds, "times as fast", ",.0f")
        yield Row(f"The same with `{code}`", "real time", figure, is_detail=True)
    yield Row(
        f"{CALLS:,} calls of 2 s at 360p, `keyframe`, with all encoding",
        "real time",
        spread(times_real_time(KEY_REQUESTS, 2, includes_encoding=True), "times as fast", ",.0f"),
    )
    for codec in ("h264", "vp8", "vp9"):
        yield Row(f"60 calls from cached branches, `{codec}`", "live encoding", against_live(codec))
