"""The lead of `best` concealment over FFmpeg's, on the same streams and the same losses.

For H.263, FFmpeg encodes each clip at QCIF with a header on every GOB. A tenth of the GOBs are
then dropped, but none of the first picture and none that holds a picture header, without which
FFmpeg drops the picture. H.264 keeps the clip's size, has a slice for each row, and loses a tenth.
"""

import tempfile
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np
from harness import clip_named, ffmpeg, luma_psnr

import simctl
from codec.h263.decoder.parsed_stream import format_of
from codec.h263.decoder.plain import decode_plainly
from codec.h263.syntax.segment_headers import find_segments
from codec.model.bitstream import Bitstream
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.clip import Clip
from parts import Row, names_of, spread

LOSS = 0.1
# Every k-th picture; pictures from one intra picture to the next; the quantiser.
H263_ENCODINGS = list(product((1, 3), (12, 600), (5, 12)))
H263_TRIALS = 4
H264_PICTURES = 60
H264_TRIALS = 12


def encoded_by_ffmpeg(clip: Clip, intra_period: int, qp: int) -> Bitstream:
    reading = f"-f rawvideo -s {clip.size} -r 30000/1001 -i -"
    coding = f"-threads 1 -c:v h263 -ps 1 -g {intra_period} -q:v {qp} -f h263 -"
    data = ffmpeg(f"{reading} {coding}", clip.pictures.tobytes())
    found = find_segments(data)
    segments = [data[start:end] for start, end in pairwise([*found["start"] // 8, len(data)])]
    firsts = [*np.flatnonzero(found["opens_picture"]), len(segments)]
    pictures = tuple(tuple(segments[first:end]) for first, end in pairwise(firsts))
    return Bitstream("h263", clip.size, clip.frame_rate, pictures)


def lead_in_trial(bitstream: Bitstream, clip: Clip, random: np.random.Generator) -> float:
    arrived = random.random((len(clip.pictures), len(bitstream.pictures[0]))) > LOSS
    arrived[0] = arrived[:, 0] = True
    damaged = bitstream.surviving(arrived.ravel())
    theirs = ffmpeg(
        "-threads 1 -f h263 -i - -fps_mode passthrough -f rawvideo -", b"".join(damaged)
    )
    settings = DecoderSettings(concealment=CONCEALMENTS["best"]())
    shown = decode_plainly(damaged, format_of(bitstream), settings)
    ours = b"".join(picture.pixels.tobytes() for picture in shown)
    return luma_psnr(ours, clip) - luma_psnr(theirs, clip)


def lead_in_h263(name: str) -> float:
    clips = {skip: clip_named(name, resize="qcif", skip=skip) for skip in (1, 3)}
    random, leads = np.random.default_rng(0), []
    for skip, intra_period, qp in H263_ENCODINGS:
        bitstream = encoded_by_ffmpeg(clips[skip], intra_period, qp)
        leads += [lead_in_trial(bitstream, clips[skip], random) for _ in range(H263_TRIALS)]
    return float(np.mean(leads))


def lead_in_h264(name: str) -> float:
    sweep = {
        "source": {"path": name, "frames": min(len(clip_named(name).pictures), H264_PICTURES)},
        "encoder": {"codec": "h264", "qp": 28, "intra_period": 30, "sync": "gob"},
        "transport": {"packets": "segment"},
        "channel": {"kind": "bernoulli", "loss": LOSS},
        "schemes": {each: {"decoder.concealment": each} for each in ("best", "library")},
        "trials": H264_TRIALS,
    }
    with tempfile.TemporaryDirectory() as folder:
        summary = simctl.run(sweep, folder, workers=0, report=False, progress=False).summary
    quality = summary.set_index("scheme").psnr_y
    return quality["best"] - quality["library"]


def rows(names: list[str]) -> Iterator[Row]:
    for codec, lead in (("H.263", lead_in_h263), ("H.264", lead_in_h264)):
        what = f"`best` concealment in {codec}, on {names_of(names)}"
        yield Row(what, "FFmpeg's concealment", spread(map(lead, names), "dB", "+.2f"))
