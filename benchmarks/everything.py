"""Runs every comparison beside its peer: the figures of docs/performance.md.

It takes about an hour and a half, and wants the machine to itself. Each part is a script that can
also be run alone.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

TRIALS = "trials_against_ffmpeg.py"
CIF = "--size cif --copies 400"
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}

# CLIP stands for the first of the clips, STILL for the one with little motion, and CLIPS for all.
PARTS = {
    "median": f"{TRIALS} --trials 70000",
    "median-still": f"{TRIALS} --trials 120000 --clip STILL",
    "median-avx2": f"{TRIALS} --trials 70000",
    "median-cif": f"{TRIALS} --trials 15000 {CIF}",
    "rare-loss": f"{TRIALS} --trials 200000 --loss 0.001",
    "bm-mfi": f"{TRIALS} --trials 12000 --concealment bm-mfi",
    "best": f"{TRIALS} --trials 6000 --concealment best",
    "bit-errors": f"{TRIALS} --trials 15000 --link bit-errors",
    "fading": f"{TRIALS} --trials 12000 --link fading",
    "polyphase": f"{TRIALS} --trials 4000 {CIF} --descriptions polyphase --clip CLIP",
    "libraries": "libraries_against_pyav.py",
    "shortcuts": "shortcuts.py",
    "calls": "calls.py",
    "srt": "against_srt.py",
    "long-clip": "long_clip.py",
    "estimates": "estimates.py",
    "feedback": "feedback_against_ffmpeg.py CLIP",
    "compression": "compression.py CLIPS",
    "concealment": "concealment.py CLIPS --trials 4",
    "library-concealment": "library_concealment.py CLIPS",
    "release": "against_revision.py",
    "workers": "scaling.py",
    "million": "million_trials.py",
    "driver": "driver_cost.py",
    "growth": "growth.py",
    "traces": "reading_traces.py",
    "quickstart": "quickstart.py",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", default=["carphone"], help="of 120 pictures or more")
    parser.add_argument("--still", help="a clip with little motion, such as Akiyo")
    parser.add_argument("--only", choices=PARTS, action="append")
    options = parser.parse_args()
    meant = {"CLIP": options.clips[:1], "STILL": [options.still], "CLIPS": options.clips}
    failed = []
    for part in options.only or PARTS:
        script, *words = PARTS[part].split()
        if "STILL" in words and not options.still:
            print(f"== {part} is left out, as it needs --still")
            continue
        arguments = [each for word in words for each in meant.get(word, [word])]
        command = [sys.executable, Path(__file__).with_name(script), *arguments]
        print(f"== {part}: {PARTS[part]}", flush=True)
        environment = os.environ | (AVX2_ONLY if part.endswith("avx2") else {})
        if subprocess.run(command, env=environment, check=False).returncode:
            failed.append(part)
    sys.exit(f"These failed: {', '.join(failed)}." if failed else 0)


if __name__ == "__main__":
    main()
