"""Remakes every figure and plot of docs/reproduction.md and the pages below it.

A clip is the first file in FOLDER whose name begins with `foreman_cif`, `akiyo_cif` and so on. The
trials are kept in result folders, so a second run goes on where the first one stopped.
"""

import argparse
import logging
import time
from pathlib import Path

from harness import Clips
from machine import machine
from publications import al_mualla, cote, li_bie, wiegand, yang
from publications.page import Page
from publications.runs import Runner

from jobs.cluster.connection import local_ray

PUBLICATIONS = {
    "al-mualla": al_mualla.PARTS,
    "wiegand": wiegand.PARTS,
    "cote": cote.PARTS,
    "li-bie": li_bie.PARTS,
    "yang": yang.PARTS,
}


def main() -> None:
    root = Path(__file__).parents[1]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PUBLICATIONS, action="append")
    parser.add_argument("--results", type=Path, default=root / "results" / "reproduction")
    parser.add_argument("--docs", type=Path, default=root / "docs", help="the pages to rewrite")
    options = parser.parse_args()
    # The grids have points with too few trials to trust, and none of those is reported.
    logging.disable(logging.WARNING)

    runner = Runner(Clips(options.folder), options.results)
    with local_ray(None):
        for name in options.only or PUBLICATIONS:
            page = Page(name, options.docs)
            for part in PUBLICATIONS[name]:
                start = time.monotonic()
                part(runner, page)
                print(f"{name}, {part.__name__}: {time.monotonic() - start:.0f} s", flush=True)
            page.write()
    print(machine())


if __name__ == "__main__":
    main()
