"""Runs real WebRTC calls in Chromium beside `congestion: gcc`, and says how far they agree.

It needs what `chromium.py` does. Our calls are encoded live, and take some seconds each.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
from real_call.figures import estimates_of, figures_of
from real_call.recording import real_call, write_as_sent, write_camera
from real_call.setup import Setup

import simctl
from jobs.analysis.replay import replay
from jobs.base.location import Location


def adaptive(delay_ms: int, *steps: tuple[int, int], **others: object) -> Setup:
    return Setup(3000, delay_ms, steps=steps, adapts=True, **others)


# This is case 5.1 of RFC 8867.
STEPS = adaptive(50, (0, 1000), (40, 2500), (60, 600), (80, 1000), queue_bytes=45_750, seconds=100)
SETUPS = [
    STEPS,
    *(adaptive(50, (0, 1000), queue_bytes=37_500, loss=loss) for loss in (0.0, 0.03, 0.08, 0.15)),
    adaptive(25, (0, 2000), (20, 500), (40, 1500), queue_bytes=150_000),
    adaptive(100, (0, 500), queue_bytes=10_000, loss=0.01),
    adaptive(20, (0, 2000), queue_bytes=25_000, loss=0.05, burst=3),
]
REAL_CALLS = 3
SIMULATED_CALLS = 30
FOLLOWED_CALLS = 9
# Each column's heading, unit and form. A real call agrees if it is within our central 90 %, or
# within the allowance of that, which for stalls is of a minute.
COLUMNS = {
    "utilisation": ("utilisation", 1, ".2f"),
    "queue_ms_p50": ("median queueing in ms", 1, ".0f"),
    "stall_ms": ("seconds stalled", 1000, ".1f"),
}
ALLOWANCES = {"utilisation": 0.05, "queue_ms_p50": 15, "stall_ms": 1000}


def reactions(seconds: np.ndarray, bitrates: np.ndarray) -> list[float]:
    """Returns how long the target takes in `STEPS` to pass 800k, to climb to 2M, and to fall."""
    events = (0, bitrates > 800e3), (40, bitrates > 2e6), (60, bitrates < 600e3)
    return [seconds[has & (seconds > at)].min(initial=np.inf) - at for at, has in events]


def our_reactions(folder: Path, trial: int) -> list[float]:
    record = replay(Location.of(str(folder)), None, trial).timeline().record
    return reactions(record.clock.captured_ns / 1e9, record.paths[0].target_bitrates)


def compare(setup: Setup, records: list[dict], clip: Path, folder: Path) -> np.ndarray:
    """Prints a row of the table, and returns whether each real call agrees in each column."""
    sweep = setup.as_sweep(clip) | {"trials": SIMULATED_CALLS}
    trials = simctl.run(sweep, folder, report=False, progress=False).trials
    calls = [figures_of(record, setup) for record in records]
    cells, agrees = [str(setup)], []
    for name, (_, unit, form) in COLUMNS.items():
        real = np.array([getattr(call, name) for call in calls])
        low, middle, high = np.percentile(trials[name], [5, 50, 95])
        allowance = ALLOWANCES[name] * (setup.seconds / 60 if name == "stall_ms" else 1)
        agrees.append((low - allowance <= real) & (real <= high + allowance))
        cells.append(", ".join(format(value / unit, form) for value in real))
        cells.append(f"{middle / unit:{form}} ({low / unit:{form}} to {high / unit:{form}})")
    print(f"| {' | '.join(cells)} |", flush=True)
    return np.transpose(agrees)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", help="a file or a built-in clip")
    parser.add_argument("folder", type=Path, help="where the real calls of this clip are kept")
    parser.add_argument("traces", type=Path, nargs="*", help="Mahimahi's, of over a minute")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    folder = options.folder.absolute()
    camera, frame_rate = write_camera(options.clip, folder)
    setups = SETUPS + [adaptive(50, trace=str(file.resolve())) for file in options.traces]
    records = {setup: [] for setup in setups}
    for seed, setup in enumerate(setups * REAL_CALLS, 100):
        records[setup].append(real_call(setup, seed, camera, frame_rate, folder))

    sent = write_as_sent(options.clip, folder, max(each.seconds for each in setups))
    heads = " | ".join(f"{head}: Chromium | ours" for head, *_ in COLUMNS.values())
    print(f"| one way, loss; link | {heads} |\n{'|---' * 7}|")
    with tempfile.TemporaryDirectory() as results:
        folders = {setup: Path(results, str(number)) for number, setup in enumerate(setups)}
        agrees = np.vstack([compare(each, records[each], sent, folders[each]) for each in setups])
        ours = [our_reactions(folders[STEPS], trial) for trial in range(FOLLOWED_CALLS)]
    print(f"\nOf {len(agrees)} real calls, {agrees.all(axis=1).sum()} agree in all three:")
    print(*(f"{count} in {name}" for name, count in zip(COLUMNS, agrees.sum(axis=0), strict=True)))
    print("Seconds to pass 800k, to climb to 2M, and to fall below 600k:")
    print("Chromium:", np.round([reactions(*estimates_of(each)) for each in records[STEPS]], 1).T)
    print("ours:", np.sort(np.round(ours, 1).T))


if __name__ == "__main__":
    main()
