"""What `best` gains in the loop of today's codecs, on the same streams and the same losses.

With a tenth of H.264's slices lost, a slice to a row, its peer is FFmpeg's own concealment. With a
twentieth of the pictures lost whole, its peer is `copy`. Last comes the rate that the encoder
settings for concealment cost, at equal luma PSNR (Bjøntegaard).
"""

import argparse
import logging
from functools import cache
from pathlib import Path

import numpy as np
from harness import clip_named, machine, point_of, with_interval

from codec.video.builtin import BUILT_IN_CLIPS
from jobs.analysis.comparison.bjontegaard import Curve, rate_change
from jobs.trials.runner import TrialRunner

PICTURES = 60
# A quantiser of about equal quality for each codec.
QUANTISERS = {"h264": 28, "hevc": 28, "vp8": 30, "vp9": 35}
WHOLE_PICTURES = "transport={packets: picture, mtu: 65535}", "channel.loss=0.05"


def system(clip: str, codec: str, qp: int, *changes: str) -> tuple:
    encoder = f"encoder={{codec: {codec}, qp: {qp}, intra_period: 30}}"
    return point_of(f"source={{path: '{clip}', frames: {length_of(clip)}}}", encoder, *changes)


@cache
def length_of(clip: str) -> int:
    return min(len(clip_named(clip).pictures), PICTURES)


def lead(clip: str, codec: str, peer: str, trials: int, *changes: str) -> np.ndarray:
    """The PSNR of `best` less that of its peer, for each trial."""
    ours, theirs = (
        TrialRunner(
            *system(clip, codec, QUANTISERS[codec], f"decoder.concealment={method}", *changes)
        ).rows(range(trials))["psnr_y"]
        for method in ("best", peer)
    )
    return ours - theirs


def rate_cost(clip: str, codec: str) -> float:
    curves = []
    for method in ("copy", "library"):
        rows = [
            TrialRunner(
                *system(
                    clip,
                    codec,
                    QUANTISERS[codec] + step,
                    f"decoder.concealment={method}",
                    "channel.loss=0",
                )
            ).rows(range(1))
            for step in (-6, -2, 2, 6)
        ]
        curves.append(
            Curve(*(np.ravel([row[name] for row in rows]) for name in ("kbps_source", "psnr_y")))
        )
    return 100 * rate_change(*curves)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", default=["carphone"])
    parser.add_argument("--trials", type=int, default=20)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    print(
        "clip | slices, h264 |",
        *(f"pictures, {codec} |" for codec in QUANTISERS),
        "rate, hevc | rate, vp9",
    )
    for name in options.clips:
        clip = name if name in BUILT_IN_CLIPS else str(Path(name).absolute())
        leads = [lead(clip, "h264", "library", options.trials, "encoder.sync=gob")]
        leads += [
            lead(clip, codec, "copy", options.trials, *WHOLE_PICTURES) for codec in QUANTISERS
        ]
        costs = (f"{rate_cost(clip, codec):+.1f} %" for codec in ("hevc", "vp9"))
        print(Path(name).name, *map(with_interval, leads), *costs, sep=" | ", flush=True)
    print(machine())


if __name__ == "__main__":
    main()
