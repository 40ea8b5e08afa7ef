"""Rate at equal luma PSNR, and pictures a second: our encoder against FFmpeg's.

Each clip is scaled to QCIF, and every third picture kept. Both encoders code one intra picture
and no GOB headers, on one thread, at four quantisers; FFmpeg decodes all streams. Rates are
compared by Bjøntegaard's mean difference. It needs the `ffmpeg` command.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import clip_named, machine, rate_difference

from codec.encoder.effort import EFFORTS
from codec.encoder.settings import EncoderSettings
from codec.encoder.whole_clip import encode_clip
from codec.quality import psnr
from codec.sync.none import PictureOnly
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

# Takes a quantiser; returns the stream and the seconds that encoding it took.
Contestant = Callable[[int], tuple[bytes, float]]


def ffmpeg(arguments: str, data: bytes = b"") -> tuple[bytes, float]:
    start = time.perf_counter()
    done = subprocess.run(
        ["ffmpeg", "-v", "fatal", *arguments.split()], input=data, capture_output=True, check=True
    )
    return done.stdout, time.perf_counter() - start


def theirs(options: str, clip: Clip, file: Path) -> Contestant:
    """FFmpeg's start-up is taken off, as the time that it takes for one picture."""
    reading = (
        f"-f rawvideo -s qcif -r 10000/1001 -i {file} -threads 1 -g 600 -sc_threshold 1000000000"
    )

    def encode(qp: int) -> tuple[bytes, float]:
        stream, seconds = ffmpeg(f"{reading} {options} -q:v {qp} -f h263 -")
        if seconds < 1:  # Too short to time well.
            copies = round(1 / seconds) + 1
            again = f"-stream_loop {copies - 1} {reading} {options} -q:v {qp}"
            once = ffmpeg(f"{again} -frames 1 -f null -")[1]
            return stream, (ffmpeg(f"{again} -f null -")[1] - once) / copies
        return stream, seconds - ffmpeg(f"{reading} {options} -frames 1 -f null -")[1]

    file.write_bytes(clip.pictures.tobytes())
    return encode


def ours(effort: str, annexes: str, clip: Clip) -> Contestant:
    def encode(qp: int) -> tuple[bytes, float]:
        settings = EncoderSettings(
            qp=qp, effort=EFFORTS[effort](), annexes=tuple(annexes), sync=PictureOnly()
        )
        stream, start = bytes(encode_clip(clip, settings)), time.perf_counter()
        encode_clip(clip, settings)
        return stream, time.perf_counter() - start

    return encode


def curve(contestant: Contestant, clip: Clip) -> tuple[np.ndarray, float]:
    """Bytes, luma PSNR and chroma PSNR at each quantiser; and pictures a second."""
    points, seconds, area = [], 0.0, clip.size.area
    for qp in QUANTISERS:
        stream, taken = contestant(qp)
        decoded = np.frombuffer(
            ffmpeg("-f h263 -i - -fps_mode passthrough -f rawvideo -", stream)[0], np.uint8
        )
        squares = (decoded.reshape(clip.pictures.shape).astype(float) - clip.pictures) ** 2
        planes = squares[:, :area], squares[:, area:]
        points.append((len(stream), *(psnr(plane.mean(axis=1)).mean() for plane in planes)))
        seconds += taken
    return np.array(points), len(QUANTISERS) * len(clip.pictures) / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", default=["carphone", "bikes"])
    names = parser.parse_args().clips
    if not shutil.which("ffmpeg"):
        raise SystemExit("This benchmark's peer is the ffmpeg command: install it first.")
    print(f"{'':42}{'rate':>8}{'by chroma':>10}{'ours/s':>8}{'theirs/s':>9}{'ratio':>6}")
    for name in names:
        clip, peers = clip_named(name, resize="qcif", skip=3), {}
        print(Path(name).name)
        for effort, annexes, peer in CONTESTS:
            with tempfile.TemporaryDirectory() as folder:
                if peer not in peers:
                    peers[peer] = curve(theirs(FFMPEG[peer], clip, Path(folder, "in.yuv")), clip)
            (points, speed), (other, their_speed) = (
                curve(ours(effort, annexes, clip), clip),
                peers[peer],
            )
            luma, chroma = (rate_difference(points[:, [0, k]], other[:, [0, k]]) for k in (1, 2))
            print(
                f"  {effort:8}{annexes:7}{'against ' + peer:25}{luma:+8.1%}{chroma:+10.1%}"
                f"{speed:8,.0f}{their_speed:9,.0f}{speed / their_speed:6.2f}"
            )
    print(machine())


if __name__ == "__main__":
    main()
