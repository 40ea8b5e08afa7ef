"""The driver's peak memory for 100,000 and for 1,000,000 trials, the summary included."""

import tempfile
from pathlib import Path

from harness import machine, run_sweep

# Short trials bring rows fastest, which is the hard case.
SHORT = "source.frames=10"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        run_sweep(Path(name), 1, 2, SHORT)  # Compiles, and fills the caches.
        few, many = (
            run_sweep(Path(name), trials, 2, SHORT).peak_bytes for trials in (10**5, 10**6)
        )
    print(machine())
    print(
        f"{few / 2**20:.0f} MiB for 100,000 trials, {many / 2**20:.0f} MiB for 1,000,000: "
        f"{100 * (many / few - 1):+.1f} %"
    )


if __name__ == "__main__":
    main()
