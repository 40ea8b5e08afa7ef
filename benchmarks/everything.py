"""Measures simctl beside its peers, and writes the figures into docs/performance.md.

It takes about half an hour, and wants the machine to itself. The page is rewritten only
by a run in which every part succeeds, so its figures always come from one run on one machine.
"""

import argparse
import importlib
import logging
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

from machine import machine, software
from parts import CACHE, Row

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
BUILT_IN_CLIPS = ["carphone", "bikes", "bigbuckbunny"]

# Each table's heading, under the name of the comment that marks its place in the page.
TABLES = {
    "figures": "| what | against | figure |",
    "srt": "| round trip, latency, loss | left lost by SRT, and by ours | sent on top by each |",
    "srt matrix": "| matrix; loss | left lost by SRT | by ours |",
}


class Part(NamedTuple):
    # The command that it is compared with, if any.
    peer: str | None = None
    takes_clips: bool = False
    table: str = "figures"


# Each is a module of `parts`. The quickstart is first, as it leaves kernels that the others need.
PARTS = {
    "quickstart": Part(),
    "h263": Part("ffmpeg"),
    "hd": Part("ffmpeg"),
    "calls": Part(),
    "adaptive": Part(),
    "feedback": Part("ffmpeg"),
    "workers": Part(),
    "driver": Part(),
    "goal": Part(),
    "compression": Part("ffmpeg", takes_clips=True),
    "concealment": Part("ffmpeg", takes_clips=True),
    "srt": Part("srt-live-transmit", table="srt"),
    "srt_matrix": Part("srt-live-transmit", table="srt matrix"),
}


def measure(name: str, clips: list[str]) -> list[Row]:
    """Runs a part in this process."""
    # Few trials are enough for timing, and the warnings that they are too few are not wanted.
    logging.disable(logging.WARNING)
    rows = importlib.import_module(f"parts.{name}").rows
    return list(rows(clips) if PARTS[name].takes_clips else rows())


def measure_all(names: list[str], clips: list[str]) -> dict[str, list[Row]]:
    """Runs and prints the parts, each in a new process. Returns the rows of those that succeed."""
    measured = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["SIMCTL_CACHE_DIR"] = str(CACHE.absolute())
        # An installation keeps Python's bytecode. Without it, each process would compile it anew.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        for name in names:
            start = time.monotonic()
            try:
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                    measured[name] = process.submit(measure, name, clips).result()
            except (Exception, SystemExit):
                print(f"== {name} failed\n{traceback.format_exc()}", flush=True)
            else:
                print(f"== {name}, in {time.monotonic() - start:.0f} s")
                print(*map(markdown, measured[name]), sep="\n", flush=True)
    return measured


def markdown(row: Row) -> str:
    return f"| {row.what} | {row.peer} | {row.figure} |"


def write_page(caption: str, measured: dict[str, list[Row]]) -> None:
    """Replaces each table between its markers. The page leaves out the rows that are details."""
    text = PAGE.read_text("utf-8")
    for table, heading in TABLES.items():
        lines = [caption, ""] if table == "figures" else []
        lines += [heading, "|---|---|---|"]
        for name, rows in measured.items():
            if PARTS[name].table == table:
                lines += [markdown(row) for row in rows if not row.is_detail]
        start = f"<!-- {table} -->\n"
        before, rest = text.split(start)
        text = "\n".join([before + start, *lines, "", rest[rest.index("<!-- end -->") :]])
    PAGE.write_text(text, "utf-8")


def clip_argument(text: str) -> str:
    """Returns a built-in clip's name, or a file's path in a form that holds in any folder."""
    if text in BUILT_IN_CLIPS:
        return text
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"{text} is neither a file nor a built-in clip")
    return str(Path(text).absolute())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "clips",
        nargs="*",
        type=clip_argument,
        default=BUILT_IN_CLIPS,
        help="for compression and concealment, in place of the built-in clips",
    )
    parser.add_argument("--only", choices=PARTS, action="append", help="print this part's rows")
    options = parser.parse_args()
    wanted = [name for name in PARTS if name in (options.only or PARTS)]
    runnable = []
    for name in wanted:
        if (peer := PARTS[name].peer) and not shutil.which(peer):
            print(f"== {name} is left out: its peer, {peer}, is not installed", flush=True)
        else:
            runnable.append(name)

    start = time.monotonic()
    measured = measure_all(runnable, options.clips)
    minutes = (time.monotonic() - start) / 60
    caption = f"{machine()}; {software()}. The run took {minutes:.0f} min."
    print(caption)
    if missing := [name for name in wanted if name not in measured]:
        sys.exit(f"Not measured: {', '.join(missing)}. {PAGE.name} is left as it was.")
    if not options.only:
        write_page(caption, measured)
        print(f"Wrote {PAGE}.")


if __name__ == "__main__":
    main()
