"""One worker's H.263 trials against FFmpeg decoding the same stream undamaged.

A trial draws losses, decodes, conceals and scores three planes. FFmpeg only decodes.
"""

from collections.abc import Iterator

from harness import SWEEP, command_seconds, ffmpeg_seconds, plan_of

from jobs.base.encodings import load_bitstream
from parts import ROUNDS, Row, spread

# For each picture size: our trials, and FFmpeg's copies of the stream.
SIZES = {"qcif": (16_000, 300), "cif": (2_500, 100)}


def ratios(size: str, trials: int, copies: int) -> Iterator[float]:
    resize = f"source.resize={size}"
    # This compiles and encodes.
    command_seconds(64, 0, resize)
    stream = bytes(load_bitstream(plan_of(SWEEP, resize).points[0].recipe.key))
    decode = "-threads 1 -f h263 -i - -f null -"
    for _ in range(ROUNDS):
        # A virtual machine's speed wanders, so the peer is timed on both sides.
        before = ffmpeg_seconds(decode, stream, copies)
        ours = (command_seconds(trials, 1, resize) - command_seconds(1, 1, resize)) / trials
        after = ffmpeg_seconds(decode, stream, copies)
        yield (before + after) / 2 / ours


def rows() -> Iterator[Row]:
    for size, counts in SIZES.items():
        what = f"H.263 trials at {size.upper()}, `median`, 10 % loss"
        yield Row(what, "FFmpeg decoding", spread(ratios(size, *counts), "times as fast"))
