"""H.263 trials under `nack` against FFmpeg's `-mbd rd` encoder alone.

A trial encodes under rate control, loses a tenth of its packets, decodes, conceals, scores, and
keeps the sender's replica of the receiver. FFmpeg only encodes.
"""

from collections.abc import Iterator

from harness import ffmpeg_seconds, plan_of, run_seconds

from parts import ROUNDS, Row, spread

SWEEP = """
source: {path: carphone, skip: 3}
encoder: {codec: h263, effort: fastest}
transport: {bitrate: 64k, packets: interleaved}
channel: {kind: bernoulli, loss: 0.1}
feedback: nack
decoder: {concealment: median}
"""
# Packet headers leave about 58 of the 64 kbit/s to the video.
ENCODE = "-f rawvideo -s qcif -r 10 -i - -threads 1 -c:v h263 -mbd rd -b:v 58k -g 600 -f null -"
TRIALS = 100
COPIES = 100


def rows() -> Iterator[Row]:
    run_seconds(plan_of(SWEEP, "trials=4"))  # This compiles.
    plan = plan_of(SWEEP, f"trials={TRIALS}")
    pictures = plan.planner.clip(plan.points[0].source).pictures.tobytes()
    ratios = [
        TRIALS * ffmpeg_seconds(ENCODE, pictures, COPIES) / run_seconds(plan) for _ in range(ROUNDS)
    ]
    yield Row(
        "H.263 trials at QCIF, `nack` at `fastest`, 10 % loss",
        "FFmpeg encoding with `-mbd rd`",
        spread(ratios, "times as fast", ".2f"),
    )
