"""The quickstart's time with empty caches, and again."""

import os
import tempfile
from pathlib import Path

from harness import machine, simctl, with_range

ROUNDS = 3


def one_round() -> list[float]:
    with tempfile.TemporaryDirectory() as name:
        os.environ["SIMCTL_CACHE_DIR"] = str(Path(name) / "cache")
        commands = ("run quickstart -o first", "run quickstart -o again", "--help")
        return [simctl(*command.split(), cwd=Path(name)).seconds for command in commands]


def main() -> None:
    first, again, helped = map(with_range, zip(*(one_round() for _ in range(ROUNDS)), strict=True))
    print(f"{machine()}; first {first} s, again {again} s, --help {helped} s")


if __name__ == "__main__":
    main()
