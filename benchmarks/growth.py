"""What ten times the pictures, the pixels or the points costs."""

import tempfile
from pathlib import Path

from harness import Measured, machine, run_sweep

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
    print(machine())


if __name__ == "__main__":
    main()
