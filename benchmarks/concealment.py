"""Our concealment against FFmpeg's, on the same damaged bytes.

FFmpeg encodes each clip with a header on every GOB. A tenth of the GOBs are then dropped at
random, but none of the first picture and none that holds a picture header, without which FFmpeg
drops the picture. It needs the `ffmpeg` command.
"""

import argparse
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from harness import clip_named, ffmpeg, machine, with_interval

from codec.h263.decoder.parsed_stream import format_of
from codec.h263.decoder.plain import decode_plainly
from codec.h263.syntax.segment_headers import find_segments
from codec.metrics.quality import psnr
from codec.model.bitstream import Bitstream
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.clip import Clip

METHODS = ("copy", "median", "bm-mfi", "best")
# Every k-th picture; pictures from one intra picture to the next; the quantiser.
CONDITIONS = list(product((1, 3), (12, 600), (5, 12)))


def encoded(clip: Clip, intra_period: int, qp: int) -> Bitstream:
    reading = f"-f rawvideo -s {clip.size} -r 30000/1001 -i -"
    data, _ = ffmpeg(
        f"{reading} -threads 1 -c:v h263 -ps 1 -g {intra_period} -q:v {qp} -f h263 -",
        clip.pictures.tobytes(),
    )
    found = find_segments(data)
    segments = [data[start:end] for start, end in pairwise([*found["start"] // 8, len(data)])]
    firsts = [*np.flatnonzero(found["opens_picture"]), len(segments)]
    return Bitstream(
        "h263", clip.size, clip.frame_rate, tuple(tuple(segments[a:b]) for a, b in pairwise(firsts))
    )


def quality(pictures: np.ndarray, clip: Clip) -> float:
    luma = pictures.reshape(clip.pictures.shape)[:, : clip.size.area].astype(np.int32)
    return float(psnr(((luma - clip.pictures[:, : clip.size.area]) ** 2).mean(axis=1)).mean())


def leads(bitstream: Bitstream, clip: Clip, seed: int) -> list[float]:
    """Each method's PSNR less FFmpeg's, for one pattern of loss."""
    arrived = (
        np.random.default_rng(seed).random((len(clip.pictures), len(bitstream.pictures[0]))) > 0.1
    )
    arrived[0] = arrived[:, 0] = True
    damaged = bitstream.surviving(arrived.ravel())
    theirs, _ = ffmpeg(
        "-threads 1 -f h263 -i - -fps_mode passthrough -f rawvideo -", b"".join(damaged)
    )
    anchor, ours = quality(np.frombuffer(theirs, np.uint8), clip), []
    for name in METHODS:
        shown = decode_plainly(
            damaged, format_of(bitstream), DecoderSettings(concealment=CONCEALMENTS[name]())
        )
        ours.append(quality(np.array([picture.pixels for picture in shown]), clip) - anchor)
    return ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", default=["carphone", "bikes"])
    parser.add_argument("--size", default="qcif")
    parser.add_argument("--trials", type=int, default=5, help="for each of eight encodings")
    options = parser.parse_args()
    print(f"{'dB over FFmpeg':30}", *(f"{name:>13}" for name in METHODS), " best's least")
    for name in options.clips:
        rows = []
        for number, (skip, intra_period, qp) in enumerate(CONDITIONS):
            clip = clip_named(name, resize=options.size, skip=skip)
            bitstream = encoded(clip, intra_period, qp)
            rows.append([leads(bitstream, clip, 1000 * number + k) for k in range(options.trials)])
        by_trial, least = np.mean(rows, axis=0), np.mean(rows, axis=1)[:, -1].min()
        print(
            f"{Path(name).name:30}",
            *(f"{with_interval(each):>13}" for each in by_trial.T),
            f"{least:+13.2f}",
            flush=True,
        )
    print(machine())


if __name__ == "__main__":
    main()
