"""Rate at equal luma PSNR, and pictures a second: our encoder against FFmpeg's.

Each clip is scaled to QCIF, and every third picture kept. Both encoders code one intra picture
and no GOB headers, on one thread, at four quantisers; FFmpeg decodes all streams. Rates are
compared by Bjøntegaard's mean difference. It needs the `ffmpeg` command.
"""

import argparse
import math
import shlex
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import clip_named, ffmpeg, machine, rate_difference

from codec.h263.encoder.effort import EFFORTS
from codec.metrics.quality import psnr
from codec.resilience.slicing.none import NoSlices
from codec.settings import EncoderSettings
from codec.streams import encode_clip
from codec.video.clip import Clip

QUANTISERS = (5, 8, 13, 20)
THOROUGH = (
    "-mbd rd -trellis 2 -cmp rd -subcmp rd -mbcmp rd -dia_size 2 -last_pred 2 "
    "-mpv_flags +mv0+cbp_rd"
)
FFMPEG = {
    "default": "-c:v h263",
    "best baseline": f"-c:v h263 {THOROUGH}",
    "best H.263+": f"-c:v h263p -flags +mv4+aic+loop -umv 1 -aiv 1 {THOROUGH}",
}
# Our effort and annexes, and the peer.
CONTESTS = [
    ("fastest", "", "default"),
    ("fast", "", "best baseline"),
    ("normal", "", "best baseline"),
    ("slow", "", "best baseline"),
    ("normal", "DIJST", "best H.263+"),
    ("normal", "DFIST", "best H.263+"),
]

ROUNDS = 3
# Pictures for each timing, by the peer: enough for about half a second.
TIMED_PICTURES = {"default": 2000, "best baseline": 100, "best H.263+": 100}


def theirs_on(peer: str, file: Path, qp: int, output: str, copies: int = 1) -> tuple[bytes, float]:
    reading = f"-stream_loop {copies - 1} -f rawvideo -s qcif -r 10000/1001"
    coding = f"-threads 1 -g 600 -sc_threshold 1000000000 {FFMPEG[peer]} -q:v {qp}"
    return ffmpeg(f"{reading} -i {shlex.quote(str(file))} {coding} {output} -")


def speeds(clip: Clip, file: Path, settings: EncoderSettings, peer: str) -> tuple[float, float]:
    """Our seconds and theirs for the clip: by turns, and the least of some rounds.

    FFmpeg's start-up is taken off, as the time that it takes for one picture.
    """
    copies, rounds = math.ceil(TIMED_PICTURES[peer] / len(clip.pictures)), []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        for _ in range(copies):
            encode_clip(clip, settings)
        ours = time.perf_counter() - start
        outputs = ("-f null", "-frames 1 -f null")
        rounds.append((ours, *(theirs_on(peer, file, settings.qp, o, copies)[1] for o in outputs)))
    ours, theirs, start_up = np.min(rounds, axis=0) / copies
    return ours, theirs - start_up


def rate_and_quality(stream: bytes, clip: Clip) -> tuple[float, ...]:
    """Bytes, luma PSNR and chroma PSNR."""
    decoded = np.frombuffer(
        ffmpeg("-f h263 -i - -fps_mode passthrough -f rawvideo -", stream)[0], np.uint8
    )
    squares = (decoded.reshape(clip.pictures.shape).astype(float) - clip.pictures) ** 2
    return len(stream), *(
        psnr(part.mean(axis=1)).mean() for part in np.hsplit(squares, [clip.size.area])
    )


def mode_decision(clip: Clip, file: Path, effort: str, annexes: str, peer: str) -> str:
    ours, theirs, seconds = [], [], []
    for qp in QUANTISERS:
        settings = EncoderSettings(
            qp=qp, effort=EFFORTS[effort](), annexes=tuple(annexes), sync=NoSlices()
        )
        ours.append(rate_and_quality(bytes(encode_clip(clip, settings)), clip))
        theirs.append(rate_and_quality(theirs_on(peer, file, qp, "-f h263")[0], clip))
        seconds.append(speeds(clip, file, settings, peer))
    luma, chroma = (
        rate_difference(np.array(ours)[:, [0, k]], np.array(theirs)[:, [0, k]]) for k in (1, 2)
    )
    our_speed, their_speed = len(clip.pictures) / np.mean(seconds, axis=0)
    return (
        f"  {effort:8}{annexes:7}{'against ' + peer:25}{luma:+8.1%}{chroma:+10.1%}"
        f"{our_speed:8,.0f}{their_speed:9,.0f}{our_speed / their_speed:6.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", default=["carphone", "bikes"])
    parser.add_argument("--effort", choices=EFFORTS, action="append", help="by default all")
    options = parser.parse_args()
    print(f"{'':42}{'rate':>8}{'by chroma':>10}{'ours/s':>8}{'theirs/s':>9}{'ratio':>6}")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.clips:
            clip, file = clip_named(name, resize="qcif", skip=3), Path(folder, "in.yuv")
            file.write_bytes(clip.pictures.tobytes())
            print(Path(name).name)
            for effort, annexes, peer in CONTESTS:
                if effort in (options.effort or EFFORTS):
                    print(mode_decision(clip, file, effort, annexes, peer), flush=True)
    print(machine())


if __name__ == "__main__":
    main()
