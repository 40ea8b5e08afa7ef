"""What Ray costs against `--workers 0`, and what a second worker brings."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from harness import machine, run_sweep, with_range


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    whole: dict[int, list[float]] = {0: [], 1: [], 2: []}
    fixed: dict[int, list[float]] = {0: [], 1: [], 2: []}
    with tempfile.TemporaryDirectory() as name:
        run_sweep(Path(name), 64, 0)  # Compiles, and fills the caches.
        for _ in range(options.rounds):
            for workers in whole:
                fixed[workers].append(run_sweep(Path(name), 2, workers).seconds)
                whole[workers].append(run_sweep(Path(name), options.trials, workers).seconds)
    print(f"{machine()}; {options.trials:,} trials; median of {options.rounds} rounds")
    seconds = np.array([*whole.values()])
    steady = seconds - np.median([*fixed.values()], axis=1, keepdims=True)
    for label, times in (("the whole command", seconds), ("less start-up and shut-down", steady)):
        none, one, two = np.median(times, axis=1)
        print(
            f"{label:28}{none:6.1f}, {one:.1f} and {two:.1f} s for 0, 1 and 2 workers: "
            f"Ray costs {with_range(100 * (times[1] / times[0] - 1), 0)} %, "
            f"two give {with_range(times[1] / times[2], 2)} times one"
        )


if __name__ == "__main__":
    main()
