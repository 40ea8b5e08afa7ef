"""Writes into each study how long it takes, by running it or, if it is long, by an estimate."""

import argparse
import re
import tempfile
from contextlib import chdir

from harness import seconds_of, simctl
from machine import machine

from simctl.studies import STUDIES, TIME_COMMENT
from simctl.terminal.messages import duration

_SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86_400}
_ESTIMATE = re.compile(r"About ([\d.,]+) (\w+) (to)?")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=[*STUDIES])
    parser.add_argument("--longest", type=float, default=300, help="run, in seconds")
    options = parser.parse_args()
    for study in options.studies:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            amount, unit, is_range = _ESTIMATE.findall(simctl("check", study))[0]
            stated = f"{TIME_COMMENT}{amount} {unit}, estimated"
            # Under a rule for stopping, the estimate is a range that is too wide to be of use.
            if is_range or float(amount.replace(",", "")) * _SECONDS[unit] < options.longest:
                stated = TIME_COMMENT + duration(seconds_of(simctl, "run", study))
        first, *rest = STUDIES[study].read_text("utf-8").split("\n")
        rest = [line for line in rest if not line.startswith(TIME_COMMENT)]
        STUDIES[study].write_text("\n".join([first, stated, *rest]), "utf-8")
        print(f"{study:30}{stated}", flush=True)
    print(machine())


if __name__ == "__main__":
    main()
