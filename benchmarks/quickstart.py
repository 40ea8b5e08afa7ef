"""The quickstart's time with empty caches, and again."""

import os
import tempfile
from pathlib import Path

from harness import machine, simctl


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["SIMCTL_CACHE_DIR"] = str(Path(name) / "cache")
        first, second = (simctl("run", "quickstart", "-o", out, cwd=Path(name)) for out in "ab")
        helped = simctl("--help", cwd=Path(name))
    print(machine())
    print(
        f"first {first.seconds:.1f} s, again {second.seconds:.1f} s, --help {helped.seconds:.2f} s"
    )


if __name__ == "__main__":
    main()
