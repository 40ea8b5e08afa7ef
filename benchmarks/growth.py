"""What ten times the pictures, the pixels or the points costs; and a worker's memory at 720p."""

import tempfile
from itertools import cycle, islice
from pathlib import Path

from harness import Measured, clip_named, machine, run_sweep

from codec.video.y4m import write_y4m

SMALL = ("source={path: bikes, frames: 25, resize: qcif}",)
LOSSES = [round(0.05 + 0.001 * step, 3) for step in range(100)]
# For each: the trials a point, and the changes that make the small and the large case.
CASES = {
    "pictures": (12_000, SMALL, (*SMALL, "source.frames=250")),
    "pixels": (12_000, SMALL, (*SMALL, "source.resize=560x448")),
    "points": (1200, *((*SMALL, f"sweep.channel.loss={LOSSES[::step]}") for step in (10, 1))),
}


def work(folder: Path, trials: int, changes: tuple[str, ...]) -> Measured:
    """Less what the command takes for a single trial, once its encoding is in the cache."""
    runs = [run_sweep(folder, count, 0, *changes, report=False) for count in (1, 1, trials)]
    return Measured(runs[2].seconds - runs[1].seconds, runs[2].peak_bytes)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for what, (trials, *sizes) in CASES.items():
            small, large = (work(folder, trials, changes) for changes in sizes)
            print(
                f"ten times the {what:9}{large.seconds / small.seconds:5.1f} times the time; "
                f"{small.peak_bytes / 2**20:.0f} MiB, then {large.peak_bytes / 2**20:.0f}",
                flush=True,
            )
        clip = clip_named("bigbuckbunny")
        with (folder / "long.y4m").open("wb") as file:
            write_y4m(file, clip.size, clip.frame_rate, islice(cycle(clip.pictures), 300))
        systems = {
            "h263": (100, "encoder.effort=fast"),
            "h264": (8, "encoder={codec: h264, qp: 30}", "decoder=null"),
        }
        for codec, (trials, *changes) in systems.items():
            run = run_sweep(folder, trials, 1, "source.path=long.y4m", *changes, workers_too=True)
            print(
                f"300 pictures of 720p, {codec}: the driver {run.peak_bytes / 2**20:.0f} MiB, "
                f"the largest worker {run.worker_bytes / 2**20:.0f} MiB",
                flush=True,
            )
    print(machine())


if __name__ == "__main__":
    main()
