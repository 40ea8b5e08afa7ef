"""Runs real WebRTC calls in Chromium beside `feedback: webrtc`, and says how far they agree.

It needs Debian's chromium and iproute2, and a quiet machine. Each real call takes a minute, in a
network namespace of its own. Its record is kept, so a second run only simulates.
"""

import argparse
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
from real_call.figures import Figures, figures_of
from real_call.recording import real_call, write_camera
from real_call.setup import Setup

import simctl

SETUPS = [
    Setup(600, 20, 0.02),
    Setup(600, 50, 0.05),
    Setup(600, 100, 0.05),
    Setup(600, 100, 0.02, burst=4),
    Setup(600, 150, 0.10),
    Setup(1200, 30, 0.05, burst=8),
    Setup(300, 75),
    Setup(600, 40, 0.03, steps=((0, 800),), queue_bytes=30_000),
    Setup(600, 50, 0.01, steps=((0, 2000), (30, 0), (31.3, 2000))),
    Setup(600, 50, steps=((0, 2000), (30, 0), (34, 2000))),
    Setup(900, 200, 0.03, burst=2),
    Setup(400, 10, 0.08, steps=((0, 1000), (10, 0), (12, 1000)), queue_bytes=37_500),
]
REAL_CALLS = 3
SIMULATED_CALLS = 200
# A real call agrees if each of these is in the central 90 % of ours, or within so much of that.
ALLOWANCES = {"stall_ms": 1000, "delay_ms_p50": 15, "keyframe_requests": 0}


def simulated(setup: Setup, clip: Path) -> dict[str, np.ndarray]:
    """Returns the 5th, 50th and 95th percentiles of each column over simulated calls."""
    sweep = setup.as_sweep(clip) | {"trials": SIMULATED_CALLS}
    with tempfile.TemporaryDirectory() as folder:
        trials = simctl.run(
            sweep, Path(folder, "out"), workers=0, report=False, progress=False
        ).trials
    return {name: np.percentile(trials[name], [5, 50, 95]) for name in (*ALLOWANCES, "kbps_wire")}


def agrees(call: Figures, ours: dict[str, np.ndarray], name: str) -> bool:
    low, _, high = ours[name]
    return low - ALLOWANCES[name] <= getattr(call, name) <= high + ALLOWANCES[name]


def row(setup: Setup, calls: list[Figures], ours: dict[str, np.ndarray]) -> str:
    cells = [f"{setup.kbps}k, {setup}"]
    for name in ours:
        unit, form = (1000, ".1f") if name == "stall_ms" else (1, ".0f")
        low, middle, high = (format(value / unit, form) for value in ours[name])
        cells.append(", ".join(format(getattr(call, name) / unit, form) for call in calls))
        cells.append(middle if low == high else f"{middle} ({low} to {high})")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", help="a file or a built-in clip")
    parser.add_argument("folder", type=Path, help="where the real calls of this clip are kept")
    parser.add_argument("--record-only", action="store_true", help="simulate nothing")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    folder = options.folder.absolute()
    camera, frame_rate = write_camera(options.clip, folder)

    calls = {setup: [] for setup in SETUPS}
    # Each call has a seed of its own, or the set-ups would all lose the same first packets.
    for seed, setup in enumerate(SETUPS * REAL_CALLS, 100):
        calls[setup].append(figures_of(real_call(setup, seed, camera, frame_rate, folder), setup))
        print(f"{setup}: {calls[setup][-1]}", file=sys.stderr)
    if options.record_only:
        return
    heads = "seconds stalled", "median delay in ms", "key requests", "kbit/s on the wire"
    print("| rate, one way, loss; link |", *(f"{head}: Chromium | ours |" for head in heads))
    print("|---" * (1 + 2 * len(heads)) + "|")
    verdicts = []
    for setup in SETUPS:
        ours = simulated(setup, camera)
        print(row(setup, calls[setup], ours), flush=True)
        verdicts += [[agrees(call, ours, name) for name in ALLOWANCES] for call in calls[setup]]
    print(f"\nOf {len(verdicts)} real calls, {np.all(verdicts, axis=1).sum()} agree in all three:")
    for name, count in zip(ALLOWANCES, np.sum(verdicts, axis=0), strict=True):
        print(f"{count} in {name}")


if __name__ == "__main__":
    main()
