"""Coverage-guided fuzzing of the parsers, with bounds checks: `python -m tests.fuzzing`."""

import argparse
from pathlib import Path

from tests.fuzzing.search import fuzz

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a file that always holds the input being tried")
    options = parser.parse_args()
    fuzz(seconds=60 * options.minutes, seed=options.seed, keep=options.keep)
