"""The figures of docs/reproduction.md, from a folder of the standard clips.

A clip is the first file in the folder whose name begins with `foreman_cif`, `akiyo_cif` and so
on, and is scaled to QCIF.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import clip_named, log_rate, machine

from codec.decoder.plain import decode_plainly
from codec.decoder.settings import DecoderSettings
from codec.encoder.settings import EncoderSettings
from codec.encoder.whole_clip import encode_clip
from codec.motion import ESTIMATORS
from codec.motion.comparison import Comparison, Conditions
from codec.quality import psnr
from codec.video.clip import Clip

Loader = Callable[..., Clip]

SEARCHES = (
    "full simplex logarithmic three-step one-at-a-time cross diamond hierarchical subsampled "
    "subsampled-field predictive full-partial full-elimination"
)
# The pictures that Wiegand et al. leave out, while the memory fills.
SETTLING = 10


def compare(clip: Clip, names: str, **conditions: object) -> None:
    comparison = Comparison(clip, Conditions(**conditions))
    print(f"  {conditions or 'the default conditions'}")
    for name in names.split():
        figures = comparison.measure(ESTIMATORS[name])._asdict()
        print(f"    {name:21}", *(f"{k} {v:.4f}" for k, v in figures.items() if v is not None))


def searches(load: Loader) -> None:
    for name in ("foreman", "akiyo"):
        print(name)
        compare(load(name), SEARCHES)
        compare(load(name), "full full-simplex simplex simplex-3d predictive", references=50)
        print(name, "every fourth picture")
        for references in (1, 50):
            compare(load(name, skip=4), "full-partial", references=references)


def estimators(load: Loader) -> None:
    for name in ("foreman", "akiyo"):
        print(name)
        open_loop = "full differential pel-recursive pel-recursive-causal phase-correlation"
        compare(load(name), open_loop, half_pel=True, unrestricted=True)
        for changed in ({}, {"criterion": "ssd"}, {"criterion": "correlation"}, {"block": 8}):
            compare(load(name), "full-partial", **changed)
        print(name, "every third picture")
        compare(load(name, skip=3), "full warping")
        compare(load(name, skip=3), "full", half_pel=True, overlapped=True)


def rate_and_quality(clip: Clip, qp: int, references: int) -> tuple[float, float]:
    settings = EncoderSettings(
        qp=qp, annexes=tuple("DFIJT"), references=references, overlap_hints=False
    )
    bitstream, area = encode_clip(clip, settings), clip.size.area
    shown = decode_plainly(bitstream.surviving(), bitstream.format, DecoderSettings())
    luma = np.array([picture.pixels[:area] for picture in shown], float)
    errors = ((luma - clip.pictures[:, :area]) ** 2).mean(axis=1)
    return sum(map(sum, bitstream.segment_bytes[SETTLING:])), psnr(errors[SETTLING:]).mean()


def long_term_memory(load: Loader) -> None:
    for name, quality in (("foreman", 34), ("mother_daughter", 39)):
        clip = load(name, skip=3)
        rates = {}
        for references in (1, 10, 50):
            curve = [rate_and_quality(clip, qp, references) for qp in (3, 4, 6, 8, 11, 15)]
            rates[references] = np.exp(log_rate(np.array(curve))(quality))
        for references in (10, 50):
            saving = 1 - rates[references] / rates[1]
            print(f"{name} at {quality} dB: {references} references save {saving:.1%}")


PARTS = {part.__name__: part for part in (searches, estimators, long_term_memory)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PARTS, action="append")
    options = parser.parse_args()

    def load(name: str, **selection: object) -> Clip:
        if not (files := sorted(options.folder.glob(f"{name}_cif*"))):
            raise SystemExit(f"{options.folder} has no {name}_cif clip.")
        return clip_named(str(files[0]), resize="qcif", **selection)

    for part in options.only or PARTS:
        print(f"== {part}")
        PARTS[part](load)
    print(machine())


if __name__ == "__main__":
    main()
