"""H.264 trials at 720p, and SSIM, against FFmpeg decoding the same stream undamaged."""

import time
from collections.abc import Iterator

from harness import PICTURES, ffmpeg_seconds, plan_of, run_seconds

from codec.metrics.similarity import SimilarityMeter
from codec.video.clip import Clip
from jobs.base.encodings import load_bitstream
from jobs.planning.plan import Plan
from parts import ROUNDS, Row, spread

SWEEP = f"""
source: {{path: bigbuckbunny, frames: {PICTURES}}}
encoder: {{codec: h264, bitrate: 2M, intra_period: 30}}
channel: {{kind: gilbert, burst: 2}}
"""
COPIES = 5
# The receiver, the loss in per cent, the trials, and the format of the figure. Later trials reuse
# the work of earlier ones, so a figure holds only for its number of trials.
CASES = [("freeze", 0.5, 200_000, ",.0f"), ("median", 0.5, 200, ".1f"), ("median", 5, 20, ".2f")]


def plan_with(receiver: str, loss: float, trials: int) -> Plan:
    changes = f"decoder.concealment={receiver}", f"channel.loss={loss}%", f"trials={trials}"
    return plan_of(SWEEP, *changes)


def decoding_seconds(plan: Plan) -> float:
    """Returns FFmpeg's time to decode the plan's stream once."""
    stream = bytes(load_bitstream(plan.points[0].recipe.key))
    return ffmpeg_seconds("-threads 1 -f h264 -i - -f null -", stream, COPIES)


def ssim_seconds(clip: Clip) -> float:
    """Returns the time to score the clip once, from scoring each picture against the last."""
    meter = SimilarityMeter(clip, 1)
    start = time.perf_counter()
    for number in range(1, PICTURES):
        meter.add(number, clip.pictures[number], clip.pictures[number - 1][None], clip.size)
    return (time.perf_counter() - start) * PICTURES / (PICTURES - 1)


def rows() -> Iterator[Row]:
    for receiver, loss, trials, form in CASES:
        # This compiles and encodes.
        run_seconds(plan_with(receiver, 5, 1))
        plan = plan_with(receiver, loss, trials)
        ratios = [trials * decoding_seconds(plan) / run_seconds(plan) for _ in range(ROUNDS)]
        what = f"{trials:,} H.264 trials at 720p, `{receiver}`, {loss} % loss"
        yield Row(what, "FFmpeg decoding", spread(ratios, "times as fast", form))

    clip = plan.planner.clip(plan.points[0].source)
    ssim_seconds(clip)  # This compiles.
    costs = [ssim_seconds(clip) / decoding_seconds(plan) for _ in range(ROUNDS)]
    yield Row("SSIM of a 720p picture", "FFmpeg decoding", spread(costs, "times as long", ".2f"))
