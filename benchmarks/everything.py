"""Runs every comparison beside its peer: the figures of docs/performance.md.

It takes hours, and wants the machine to itself. Each part is a script that can also be run alone.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

TRIALS = "trials_against_ffmpeg.py"
CIF = "--size cif --copies 200"
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}

# CLIP stands for the first of the clips, STILL for the one with little motion, and CLIPS for all.
# These parts are held to a target, or need more than one core, so each runs alone.
ALONE = {
    "median": f"{TRIALS} --trials 60000",
    "median-still": f"{TRIALS} --trials 100000 --clip STILL",
    "median-avx2": f"{TRIALS} --trials 50000",
    "median-cif": f"{TRIALS} --trials 15000 {CIF}",
    "polyphase": f"{TRIALS} --trials 4000 {CIF} --descriptions polyphase --clip CLIP",
    "feedback": "feedback_against_ffmpeg.py CLIP",
    "workers": "scaling.py",
    "driver": "driver_cost.py",
    "quickstart": "quickstart.py",
    "million": "million_trials.py",
    "srt": "against_srt.py",
    "long-clip": "long_clip.py --trials 4",
}
# These need one core each, and run two at a time. The longest come first, so that no core idles.
IN_PAIRS = {
    "calls": "calls.py",
    "shortcuts": "shortcuts.py",
    "library-concealment": "library_concealment.py CLIPS --trials 12",
    "release": "against_revision.py",
    "traces": "reading_traces.py",
    "libraries": "libraries_against_pyav.py",
    "compression": "compression.py CLIPS",
    "concealment": "concealment.py CLIPS --trials 4",
    "rare-loss": f"{TRIALS} --trials 80000 --loss 0.001",
    "bm-mfi": f"{TRIALS} --trials 6000 --concealment bm-mfi",
    "best": f"{TRIALS} --trials 3000 --concealment best",
    "bit-errors": f"{TRIALS} --trials 6000 --link bit-errors",
    "fading": f"{TRIALS} --trials 10000 --link fading",
    "estimates": "estimates.py",
    "growth": "growth.py",
}
PARTS = ALONE | IN_PAIRS


def succeeds(options: argparse.Namespace, part: str) -> bool:
    """Runs a part, and prints all that it said at once, so that two parts' lines do not mix."""
    script, *words = PARTS[part].split()
    if "STILL" in words and not options.still:
        print(f"== {part} is left out, as it needs --still", flush=True)
        return True
    meant = {"CLIP": options.clips[:1], "STILL": [options.still], "CLIPS": options.clips}
    arguments = [each for word in words for each in meant.get(word, [word])]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name(script), *arguments],
        env=os.environ | (AVX2_ONLY if part.endswith("avx2") else {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    minutes = (time.perf_counter() - start) / 60
    print(f"== {part}, in {minutes:.1f} min: {PARTS[part]}\n{done.stdout}", flush=True)
    return not done.returncode


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "clips", nargs="*", default=["carphone"], help="the first needs 120 pictures or more"
    )
    parser.add_argument("--still", help="a clip with little motion, such as Akiyo")
    parser.add_argument("--only", choices=PARTS, action="append")
    options = parser.parse_args()
    failed = []
    for group, at_once in ((ALONE, 1), (IN_PAIRS, 2)):
        parts = [part for part in group if part in (options.only or PARTS)]
        with ThreadPoolExecutor(at_once) as pool:
            outcomes = pool.map(partial(succeeds, options), parts)
            failed += [part for part, good in zip(parts, outcomes, strict=True) if not good]
    sys.exit(f"These failed: {', '.join(failed)}." if failed else 0)


if __name__ == "__main__":
    main()
