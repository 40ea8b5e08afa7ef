"""Our H.263 encoder against FFmpeg's best settings: rate at equal luma PSNR, and speed.

Each clip is scaled to QCIF, and every third picture kept. Both encoders code one intra picture
and no GOB headers, at four quantisers, and FFmpeg decodes all streams. Rates are compared by
Bjøntegaard's mean difference.
"""

from collections.abc import Iterator

import numpy as np
from harness import clip_named, ffmpeg, ffmpeg_seconds, luma_psnr, seconds_of

from codec.h263.encoder.effort import EFFORTS
from codec.resilience.slicing.none import NoSlices
from codec.settings import EncoderSettings
from codec.streams import encode_clip
from codec.video.clip import Clip
from jobs.analysis.comparison.bjontegaard import Curve, rate_change
from parts import Row, names_of, spread

QUANTISERS = (5, 8, 13, 20)
TIMED_QUANTISER = 8
TIMED_COPIES = 3
THOROUGH = (
    "-mbd rd -trellis 2 -cmp rd -subcmp rd -mbcmp rd -dia_size 2 -last_pred 2 "
    "-mpv_flags +mv0+cbp_rd -g 600 -sc_threshold 1000000000"
)
# Our annexes, and FFmpeg's options for the same ones.
CONTESTS = {
    "baseline H.263": ("", "-c:v h263"),
    "H.263+": ("DIJST", "-c:v h263p -flags +mv4+aic+loop -umv 1 -aiv 1"),
}


def our_stream(clip: Clip, annexes: str, qp: int) -> bytes:
    effort = EFFORTS["normal"]()
    settings = EncoderSettings(qp=qp, effort=effort, annexes=tuple(annexes), sync=NoSlices())
    return bytes(encode_clip(clip, settings))


def their_command(options: str, qp: int) -> str:
    reading = "-f rawvideo -s qcif -r 10000/1001 -i -"
    return f"{reading} -threads 1 {options} {THOROUGH} -q:v {qp} -f h263 -"


def curve(streams: list[bytes], clip: Clip) -> Curve:
    decode = "-f h263 -i - -fps_mode passthrough -f rawvideo -"
    quality = [luma_psnr(ffmpeg(decode, stream), clip) for stream in streams]
    return Curve(np.array([len(stream) for stream in streams]), np.array(quality))


def extra_rate(clip: Clip, annexes: str, options: str) -> float:
    """Returns the per cent by which our rate exceeds FFmpeg's."""
    ours = [our_stream(clip, annexes, qp) for qp in QUANTISERS]
    theirs = [ffmpeg(their_command(options, qp), clip.pictures.tobytes()) for qp in QUANTISERS]
    return 100 * rate_change(curve(ours, clip), curve(theirs, clip))


def speed(clip: Clip, annexes: str, options: str) -> float:
    """Returns our speed as a multiple of FFmpeg's."""
    command = their_command(options, TIMED_QUANTISER)
    theirs = ffmpeg_seconds(command, clip.pictures.tobytes(), TIMED_COPIES)
    ours = [seconds_of(our_stream, clip, annexes, TIMED_QUANTISER) for _ in range(TIMED_COPIES)]
    return theirs / float(np.mean(ours))


def rows(names: list[str]) -> Iterator[Row]:
    clips = [clip_named(name, resize="qcif", skip=3) for name in names]
    peer = "FFmpeg's best settings"
    for syntax, contest in CONTESTS.items():
        rates = [extra_rate(clip, *contest) for clip in clips]
        what = f"Our encoder's rate in {syntax}, on {names_of(names)}"
        yield Row(what, peer, spread(rates, "%", "+.1f"))
        speeds = [speed(clip, *contest) for clip in clips]
        yield Row("Its speed there", peer, spread(speeds, "times as fast"))
