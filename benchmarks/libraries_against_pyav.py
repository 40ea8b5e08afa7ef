"""What a trial of each of today's codecs costs, against PyAV merely decoding the same stream.

The peer gets every packet, and looks at no picture. A trial draws its losses, decodes what is
left, conceals, and scores three planes. Only trials that lose something are timed, and each is
decoded whole: `shortcuts.py` measures what leaving out undamaged pictures saves.
"""

import argparse
import logging
import time
from collections.abc import Callable
from statistics import median

import av
import numpy as np
from harness import SWEEP, machine

from codec.model.bitstream import Bitstream
from codec.registry import CODECS
from jobs.base.encodings import load_bitstream, save_bitstream
from jobs.sweep.text import parse_yaml
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from simctl.sweeps import plan_for

# For each clip: the bit rate, and the trials in a round.
CLIPS = {"carphone": ("200k", 12), "bigbuckbunny": ("2M", 1)}
SYSTEMS = {
    "h264": ("h264", "none"),
    "h264, a slice a row": ("h264", "gob"),
    "hevc": ("hevc", "none"),
    "hevc, four slices": ("hevc", "{kind: slices, count: 4}"),
    "vp8": ("vp8", "none"),
    "vp9": ("vp9", "none"),
    "av1": ("av1", "none"),
}
METHODS = ("library", "copy", "best")
LOSS = 0.05


def decode_bare(bitstream: Bitstream) -> None:
    context = av.CodecContext.create(CODECS[bitstream.codec].decoder_name, "r")
    context.thread_count = 1
    for segments in bitstream.pictures:
        context.decode(av.Packet(b"".join(segments)))
    context.decode(None)


def costs(
    run: Callable[[int], object], bitstream: Bitstream, trials: list[int]
) -> tuple[float, float]:
    """Seconds for a bare decode, and for a trial. They take turns, and so meet the same machine."""
    seconds = np.zeros(2)
    for trial in trials:
        start = time.perf_counter()
        decode_bare(bitstream)
        middle = time.perf_counter()
        run(trial)
        seconds += middle - start, time.perf_counter() - middle
    return tuple(seconds / len(trials))


def measure(clip_name: str, system: str, method: str, rounds: int) -> str:
    rate, count = CLIPS[clip_name]
    codec, slices = SYSTEMS[system]
    encoder = f"{{codec: {codec}, qp: null, bitrate: {rate}, intra_period: 30, sync: {slices}}}"
    changes = f"source.path={clip_name}", f"encoder={encoder}", f"decoder.concealment={method}"
    plan = plan_for(parse_yaml(SWEEP, "the sweep"), [*changes, f"channel.loss={LOSS}"])
    [point] = plan.points
    clip = plan.planner.clip(point.source)
    # Meeting a rate at 720p takes far longer than the measurement.
    if not (bitstream := load_bitstream(point.recipe.key)):
        save_bitstream(point.recipe.key, bitstream := point.recipe.encode(clip))
    encoding = prepare(point.recipe, clip, [bitstream])
    link = Pipeline(point, encoding, clip).link
    harmed = np.flatnonzero(link.carry(range(200)).may_differ).tolist()

    def run(trial: int) -> None:
        received = link.carry(range(trial, trial + 1)).received
        encoding.streams[0].score(received, clip, point.settings.decoder)

    # The first round compiles.
    _, *timed = (
        costs(run, encoding.bitstream, harmed[at * count :][:count]) for at in range(rounds + 1)
    )
    ratios = [trial / bare for bare, trial in timed]
    return f"{method} {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clip", choices=CLIPS, action="append")
    parser.add_argument("--only", choices=SYSTEMS, action="append")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    for clip_name in options.clip or CLIPS:
        for system in options.only or SYSTEMS:
            methods = METHODS[:1] if system == "av1" else METHODS
            cells = [measure(clip_name, system, method, options.rounds) for method in methods]
            print(f"{clip_name:13}{system:21}", *cells, sep="  ", flush=True)
    print(f"{machine()}; median of {options.rounds} rounds")


if __name__ == "__main__":
    main()
