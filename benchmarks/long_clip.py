"""The memory of each process in a run on a minute of 1080p, with its report.

The clip is Big Buck Bunny, looped and scaled. A process's size is its peak resident memory.
"""

import argparse
import tempfile
from pathlib import Path

from harness import ffmpeg, machine, run_sweep

from codec.video.builtin import built_in_path

SYSTEMS = {
    "h264": ("encoder={codec: h264, qp: 30, intra_period: 60}",),
    "copy": ("encoder={codec: copy, qp: null}",),
    "h263": ("encoder={qp: 12, intra_period: 60}", "schemes.decoding.decoder.concealment=median"),
}
COMMON = (
    "source.path=minute.mp4",
    "channel.loss=0.001",
    "schemes={decoding: {decoder.concealment: library}, freeze: {decoder.concealment: freeze}}",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SYSTEMS, action="append")
    parser.add_argument("--trials", type=int, default=8)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scaled = "-an -vf scale=1920:1080,fps=30 -c:v libx264 -preset ultrafast -g 53"
        ffmpeg(f"-i '{built_in_path('bigbuckbunny')}' {scaled} '{folder}/once.mp4'")
        ffmpeg(f"-stream_loop -1 -i '{folder}/once.mp4' -frames 1800 -c copy '{folder}/minute.mp4'")
        for system in options.only or SYSTEMS:
            ran = run_sweep(folder, options.trials, 2, *COMMON, *SYSTEMS[system], workers_too=True)
            print(
                f"{system}: {ran.seconds:.0f} s; the driver has {ran.peak_bytes / 1e9:.2f} GB, and "
                f"the largest other process {ran.worker_bytes / 1e9:.2f} GB",
                flush=True,
            )
    print(machine())


if __name__ == "__main__":
    main()
