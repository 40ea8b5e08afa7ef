"""The figures of docs/reproduction.md, from a folder of the standard clips.

A clip is the first file in the folder whose name begins with `foreman_cif`, `akiyo_cif` and so
on, and is scaled to QCIF.
"""

import argparse
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np
from harness import Clips, log_rate, machine, with_interval
from reproduction_studies import STUDY_PARTS

from codec.h263.decision.threshold import Threshold
from codec.h263.decoder.parsed_stream import ParsedStream, format_of
from codec.h263.decoder.plain import decode_plainly
from codec.h263.syntax.vector_bits import count_vector_bits
from codec.metrics.quality import psnr
from codec.model.decoding import ReceivedStream
from codec.motion.estimators import ESTIMATORS
from codec.motion.estimators.comparison import Comparison, Conditions
from codec.motion.search.full import Full
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.best import Best
from codec.resilience.concealment.copy import Copy
from codec.resilience.concealment.grey import Grey
from codec.resilience.concealment.median import Median
from codec.resilience.concealment.mfi_multihypothesis import MfiMultihypothesis
from codec.resilience.concealment.multi_reference import MultiReference, RecoveryMethod
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.refresh.random import Random
from codec.settings import EncoderSettings
from codec.streams import encode_clip
from codec.video.clip import Clip

SEARCHES = (
    "full simplex logarithmic three-step one-at-a-time cross diamond hierarchical subsampled "
    "subsampled-field predictive full-partial full-elimination"
)
# The pictures that Wiegand et al. leave out, while the memory fills.
SETTLING = 10
TRIALS = 40
LOSSES = (0.1, 0.2, 0.3, 0.4, 0.5)


def compare(clip: Clip, names: str, **conditions: object) -> None:
    comparison = Comparison(clip, Conditions(**conditions), count_vector_bits)
    print(f"  {conditions or 'the default conditions'}")
    for name in names.split():
        figures = comparison.measure(ESTIMATORS[name])._asdict()
        print(f"    {name:21}", *(f"{k} {v:.4f}" for k, v in figures.items() if v is not None))


def searches(load: Clips) -> None:
    for name in ("foreman", "akiyo"):
        print(name)
        compare(load(name), SEARCHES)
        compare(load(name), "full full-simplex simplex simplex-3d predictive", references=50)
        print(name, "every fourth picture")
        for references in (1, 50):
            compare(load(name, skip=4), "full-partial", references=references)


def estimators(load: Clips) -> None:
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
    shown = decode_plainly(bitstream.surviving(), format_of(bitstream), DecoderSettings())
    luma = np.array([picture.pixels[:area] for picture in shown], float)
    errors = ((luma - clip.pictures[:, :area]) ** 2).mean(axis=1)
    return sum(map(sum, bitstream.segment_bytes[SETTLING:])), psnr(errors[SETTLING:]).mean()


def long_term_memory(load: Clips) -> None:
    for name, quality in (("foreman", 34), ("mother_daughter", 39)):
        clip = load(name, skip=3)
        rates = {}
        for references in (1, 10, 50):
            curve = [rate_and_quality(clip, qp, references) for qp in (3, 4, 6, 8, 11, 15)]
            rates[references] = np.exp(log_rate(np.array(curve))(quality))
        for references in (10, 50):
            saving = 1 - rates[references] / rates[1]
            print(f"{name} at {quality} dB: {references} references save {saving:.1%}")


def trials(
    clip: Clip, stream: ParsedStream, loss: float, method: Concealment, propagation: bool
) -> np.ndarray:
    """Each trial's PSNR under random loss of macroblocks: without propagation, of those alone."""
    arrived = (
        np.random.default_rng(round(100 * loss)).random((TRIALS, len(clip.pictures), 99)) >= loss
    )
    arrived[:, 0] = True
    settings = DecoderSettings(concealment=method, propagation=propagation)
    scores = stream.score(
        ReceivedStream(arrived.reshape(TRIALS, -1), by_macroblock=True), clip, settings
    )
    if propagation:
        return psnr(scores.errors[:, :, 0] / clip.size.area).mean(axis=1)
    errors, pixels, _ = scores.concealed.transpose(2, 0, 1)
    return np.average(psnr(errors / np.maximum(pixels, 1)), axis=1, weights=pixels > 0)


def isolated_concealment(load: Clips) -> None:
    """Quantiser 1 stands in for the book's original references."""
    settings = EncoderSettings(
        qp=1, annexes=("T",), mode_decision=Threshold(), search=Full(half_pel=False)
    )
    methods = {"copy": Copy(), "best": Best()} | {
        f"{name}, {missing}": CONCEALMENTS[name](missing=missing)
        for missing in ("zero", "agreed")
        for name in ("average", "boundary-match", "mfi", "bm-mfi")
    }
    results = {}
    for name in ("foreman", "akiyo", "football"):
        clip = load(name)
        stream = ParsedStream(encode_clip(clip, settings))
        results[name] = {
            label: np.mean([trials(clip, stream, loss, method, False) for loss in LOSSES], axis=0)
            for label, method in methods.items()
        }
    results["mean"] = {
        label: np.mean([each[label] for each in results.values()], axis=0) for label in methods
    }
    for name, quality in results.items():
        print(name, "against bm-mfi, zero")
        for label, each in quality.items():
            print(f"  {label:24}{each.mean():.2f}  {with_interval(each - quality['bm-mfi, zero'])}")


def multi_reference_concealment(load: Clips) -> None:
    settings = EncoderSettings(qp=10, references=10, search=Full(half_pel=False))
    ways = get_args(RecoveryMethod)
    methods = {
        f"{spatial} / {temporal}": MultiReference(
            missing="zero", spatial=spatial, temporal=temporal
        )
        for spatial, temporal in product(ways, ways)
    } | {"multihypothesis": MfiMultihypothesis(missing="zero"), "best": Best()}
    for name in ("foreman", "akiyo", "football"):
        clip = load(name, skip=3)
        stream = ParsedStream(encode_clip(clip, settings))
        quality = {
            label: trials(clip, stream, 0.3, method, True) for label, method in methods.items()
        }
        print(name, "against zero / zero, and against mfi / boundary-match")
        for label, each in quality.items():
            gains = (
                with_interval(each - quality[anchor])
                for anchor in ("zero / zero", "mfi / boundary-match")
            )
            print(f"  {label:34}{each.mean():.2f} ", *gains)


def lost_gobs(
    clip: Clip, settings: EncoderSettings, loss: float, method: Concealment
) -> np.ndarray:
    arrived = np.random.default_rng(0).random((TRIALS, len(clip.pictures), 9)) >= loss
    arrived[:, 0] = True
    stream = ParsedStream(encode_clip(clip, settings))
    scores = stream.score(
        ReceivedStream(arrived.reshape(TRIALS, -1)), clip, DecoderSettings(concealment=method)
    )
    return psnr(scores.errors[:, :, 0] / clip.size.area).mean(axis=1)


def missing_neighbours(load: Clips) -> None:
    print("agreed over zero, with a tenth of the GOBs lost")
    for name in ("foreman", "akiyo", "football"):
        clip = load(name, skip=3)
        for kind in ("average", "boundary-match", "mfi", "bm-mfi"):
            agreed, zero = (
                lost_gobs(clip, EncoderSettings(qp=10), 0.1, CONCEALMENTS[kind](missing=missing))
                for missing in ("agreed", "zero")
            )
            print(f"  {name:10}{kind:16}{with_interval(agreed - zero)}")


def median_and_refresh(load: Clips) -> None:
    clip, plain = load("foreman", skip=3), EncoderSettings(bitrate=64_000)
    both = lost_gobs(
        clip, EncoderSettings(bitrate=64_000, intra_refresh=Random(rate=0.2)), 0.2, Median()
    )
    for method in (Copy(), Grey()):
        gain = both - lost_gobs(clip, plain, 0.2, method)
        print(f"median and refresh over {method.kind}: {with_interval(gain)}")


PARTS = {
    part.__name__: part
    for part in (
        searches,
        estimators,
        long_term_memory,
        isolated_concealment,
        multi_reference_concealment,
        missing_neighbours,
        median_and_refresh,
        *STUDY_PARTS,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PARTS, action="append")
    options = parser.parse_args()

    for part in options.only or PARTS:
        print(f"== {part}", flush=True)
        PARTS[part](Clips(options.folder))
    print(machine())


if __name__ == "__main__":
    main()
