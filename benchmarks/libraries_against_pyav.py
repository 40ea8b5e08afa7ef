"""What a trial of each of today's codecs costs, against PyAV merely decoding the same stream.

The peer gets every packet, and looks at no picture. A trial draws its losses, decodes what is
left, and scores three planes. Only trials that lose something are timed.
"""

import time
from statistics import median

import av
import numpy as np
from harness import machine, point_of

from codec.library.codec import LibraryCodec
from codec.model.bitstream import Bitstream
from codec.registry import CODECS
from jobs.trials.pipeline import Pipeline
from jobs.trials.runner import TrialRunner

CLIPS = {"carphone": ("200k", 0.02, 12), "bigbuckbunny": ("2M", 0.002, 2)}
ROUNDS = 7
LIBRARY_CODECS = {name: codec for name, codec in CODECS.items() if isinstance(codec, LibraryCodec)}


def decode_bare(bitstream: Bitstream) -> None:
    context = av.CodecContext.create(LIBRARY_CODECS[bitstream.codec].decoder_name, "r")
    context.thread_count = 1
    for segments in bitstream.pictures:
        context.decode(av.Packet(b"".join(segments)))
    context.decode(None)


def costs(runner: TrialRunner, bitstream: Bitstream, trials: list[int]) -> tuple[float, float]:
    """Seconds for a bare decode, and for a trial. They take turns, and so meet the same machine."""
    seconds = np.zeros(2)
    for trial in trials:
        start = time.perf_counter()
        decode_bare(bitstream)
        middle = time.perf_counter()
        runner.rows(range(trial, trial + 1))
        seconds += middle - start, time.perf_counter() - middle
    return tuple(seconds / len(trials))


def main() -> None:
    for name, (rate, loss, count) in CLIPS.items():
        for codec in LIBRARY_CODECS:
            encoder = f"encoder={{codec: {codec}, qp: null, bitrate: {rate}, intra_period: 30}}"
            changes = (f"source.path={name}", encoder, f"channel.loss={loss}", "decoder=null")
            point, encoding, clip = point_of(*changes)
            delivery = Pipeline(point, encoding, clip).link.carry(range(200))
            harmed = np.flatnonzero(delivery.may_differ).tolist()
            runner = TrialRunner(point, encoding, clip)
            rounds = [
                costs(runner, encoding.bitstream, harmed[at * count :][:count])
                for at in range(ROUNDS)
            ]
            pace = len(clip.pictures) / median(bare for bare, _ in rounds)
            ratio = median(trial / bare for bare, trial in rounds)
            missed = 100 * (encoding.bitstream.bitrate / point.settings.encoder.bitrate - 1)
            print(
                f"{name:13}{codec:5} PyAV {pace:7,.0f} pictures a second; a trial costs "
                f"{ratio:.2f} times that; the rate is off by {missed:+.1f} %",
                flush=True,
            )
    print(machine())


if __name__ == "__main__":
    main()
