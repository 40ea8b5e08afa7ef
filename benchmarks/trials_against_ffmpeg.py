"""Pictures a second: one worker's trials against FFmpeg decoding the same stream undamaged.

A trial draws losses, decodes, conceals and scores three planes. FFmpeg does none of that but
the decoding, on one thread. It needs the `ffmpeg` command.
"""

import argparse
import json
import shlex
import tempfile
from pathlib import Path
from statistics import median

from harness import PICTURES, ffmpeg, machine, run_sweep, simctl, with_range

from jobs.planning.inputs import Inputs

LINKS = {
    "packets": [],
    "bit-errors": [
        "channel={kind: bsc, ber: 1e-4}",
        "transport.framing=none",
        "decoder.damaged=decode",
    ],
    "fading": [
        "channel={kind: rayleigh, ebn0: 18}",
        "transport={framing: h223, fec: {kind: reed-solomon, k: 64}}",
    ],
}


def ffmpeg_rate(stream: Path, copies: int) -> float:
    _, seconds = ffmpeg(f"-threads 1 -f h263 -i {shlex.quote(str(stream))} -f null -")
    return copies * PICTURES / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=60_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--loss", default="0.1", help="of packets, where no bits are flipped")
    parser.add_argument("--concealment", default="median")
    parser.add_argument("--link", choices=LINKS, default="packets")
    parser.add_argument("--descriptions", default="single")
    parser.add_argument(
        "--clip", default="carphone", help="in place of Carphone: its first 120 pictures"
    )
    parser.add_argument("--size", default="qcif", help="what the clip is scaled to")
    parser.add_argument("--copies", type=int, default=1000, help="of the stream, for FFmpeg")
    options = parser.parse_args()
    clip = Inputs(str(Path.cwd())).origin(options.clip)
    selection = f"source={{resize: {options.size}, frames: {PICTURES}}}"
    changes = [f"decoder.concealment={options.concealment}", f"channel.loss={options.loss}"]
    changes += LINKS[options.link]
    changes += [
        selection,
        f"source.path={json.dumps(clip)}",
        f"descriptions={options.descriptions}",
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simctl("encode", clip, "one.263", "--set", selection, cwd=folder)
        (folder / "long.263").write_bytes((folder / "one.263").read_bytes() * options.copies)
        run_sweep(folder, 64, 0, *changes, report=False)  # Compiles, and fills the caches.
        rounds = []
        for _ in range(options.rounds):
            before = ffmpeg_rate(folder / "long.263", options.copies)
            fixed, whole = (
                run_sweep(folder, count, 1, *changes).seconds for count in (1, options.trials)
            )
            # A virtual machine's speed wanders, so the peer is measured on both sides.
            theirs = (before + ffmpeg_rate(folder / "long.263", options.copies)) / 2
            pictures = options.trials * PICTURES
            rounds.append((theirs, pictures / whole, pictures / (whole - fixed)))
    work = f"{options.trials:,} trials of {options.concealment} over {options.link}"
    work += f", {options.descriptions}, {options.size}"
    print(f"{machine()}; {work}; median of {options.rounds} rounds")
    labels = ("bare FFmpeg", "simctl, the whole command", "simctl, less start, end and report")
    for column, label in enumerate(labels):
        rate = median(rates[column] for rates in rounds)
        ratio = with_range(rates[column] / rates[0] for rates in rounds)
        print(f"{label:38}{rate:9,.0f} pictures a second  {ratio} times")


if __name__ == "__main__":
    main()
