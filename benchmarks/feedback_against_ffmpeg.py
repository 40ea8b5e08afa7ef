"""Pictures a second: trials under feedback against FFmpeg's `-mbd rd` encoder alone.

A trial encodes under rate control, loses a tenth of its packets, decodes, conceals, scores, and
keeps the sender's replica. Both sides run on one thread. It needs the `ffmpeg` command.
"""

import argparse
import time
from statistics import median

from harness import ffmpeg, machine, point_of, with_range

from codec.registry import FEEDBACKS
from codec.resilience.feedback.base import ReportingFeedback
from codec.video.clip import Clip
from jobs.trials.runner import TrialRunner

COPIES = 30
TRIALS = 16


def runner_for(*changes: str) -> tuple[TrialRunner, Clip]:
    link = "transport={bitrate: 64k, packets: interleaved}"
    point, encoding, clip = point_of("encoder.qp=null", link, *changes)
    return TrialRunner(point, encoding, clip), clip


def ratio(runner: TrialRunner, clip: Clip) -> tuple[float, float, float]:
    raw = f"-f rawvideo -s {clip.size} -r 10 -i -"
    encode = f"{raw} -threads 1 -c:v h263 -mbd rd -b:v 58k -g 600 -f null -"
    theirs = COPIES * len(clip.pictures) / ffmpeg(encode, clip.pictures.tobytes() * COPIES)[1]
    start = time.perf_counter()
    runner.rows(range(TRIALS))
    ours = TRIALS * len(clip.pictures) / (time.perf_counter() - start)
    return ours, theirs, ours / theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", nargs="?", default="carphone")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    source = [f"source.path={options.clip}", "source.skip=3", "source.resize=qcif"]
    cases = [("nack", effort, 0.1) for effort in ("normal", "fast", "fastest")]
    cases += [
        (name, "fastest", 0.1)
        for name, method in FEEDBACKS.items()
        if issubclass(method, ReportingFeedback) and name != "nack"
    ]
    for method, effort, loss in [*cases, ("nack", "normal", 0.002)]:
        channel = f"channel={{kind: bernoulli, loss: {loss}}}"
        runner, clip = runner_for(
            *source, channel, f"feedback={method}", f"encoder.effort={effort}"
        )
        runner.rows(range(4))
        rounds = [ratio(runner, clip) for _ in range(options.rounds)]
        ours, theirs, ratios = zip(*rounds, strict=True)
        paces = f"{median(ours):8,.0f} against{median(theirs):6,.0f}"
        print(f"{method:15}{effort:8}{loss:6.1%}{paces}  {with_range(ratios, 2)} times")
    print(machine())


if __name__ == "__main__":
    main()
