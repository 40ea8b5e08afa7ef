"""Calls under congestion control: their loop, their cost, their memory, and their predictions."""

import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np
import yaml
from harness import plan_of, seconds_of

from channel.call.call import Call
from channel.endpoints.headers import Packets
from codec.interface.codec import EncoderConfig
from codec.metrics.scores import Scorecard
from codec.model.budget import Budget
from codec.video.clip import Clip
from jobs.plugins.from_python import path_for
from jobs.plugins.reports import Report
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.point import Point
from jobs.trials.predictions.ladder.predictor import LadderPredictor, recipe_for
from jobs.trials.runner import TrialRunner
from parts import ROUNDS, Row, spread
from simctl.gym import CallEnv

SECONDS = 30
LOOPS = 50
SWEEP = f"""
source: {{path: bigbuckbunny, resize: 640x368, rate: 30, duration: {SECONDS}s}}
encoder: {{codec: vp8}}
transport: {{framing: rtp-payload}}
channel: {{kind: bernoulli, loss: 0.01}}
network: {{delay: 40ms, capacity: 4M}}
feedback: webrtc
congestion: {{kind: gcc, start: 2.5M, degrade: none}}
"""


def point_and_clip(*changes: str) -> tuple[Point, Clip]:
    plan = plan_of(SWEEP, *changes)
    return plan.points[0], plan.planner.clip(plan.points[0].source)


def loop_row() -> Row:
    """Offers a call all the packets that it once made, so that it runs the same events again."""
    point, clip = point_and_clip()
    loop = Pipeline(point, prepare(point.recipe, clip), clip).closed_loop
    [live] = loop.run(0).paths
    packets = Packets(0, live.headers, [()] * len(clip.pictures))

    def run(count: int) -> None:
        for _ in range(count):
            call = Call(loop.routes[0], partial(point.random, 0), len(packets))
            call.offer(packets)
            assert not call.run() and call.record().traffic == live.traffic

    speeds = (LOOPS * SECONDS / seconds_of(run, LOOPS) for _ in range(ROUNDS))
    what = f"The loop under `gcc` at {live.traffic.wire_bits / SECONDS / 1e6:.1f} Mbit/s"
    figure = spread(speeds, "times as fast", ",.0f")
    return Row(f"{what}, without pictures", "real time", figure, is_detail=True)


def bare_work(point: Point, clip: Clip, bitrate: float) -> None:
    settings = point.settings.encoder
    config = EncoderConfig.for_clip(clip, Budget(bitrate))._replace(is_for_webrtc=True)
    encoder = settings.implementation.real_time_encoder(settings, config, clip.size, bitrate)
    coded = [encoder.encode(each, n, not n) for n, each in enumerate(clip.pictures)]
    card = Scorecard(clip, 1)
    for number, pixels in enumerate(settings.implementation.decode_whole(clip.size, coded)):
        card.add(number, pixels[None], clip.size, None)


def cost_row(size: str, *changes: str) -> Row:
    point, clip = point_and_clip(f"source.resize={size}", *changes)
    runner = TrialRunner(point, prepare(point.recipe, clip), clip)
    bitrate = 1000 * runner.rows(range(1))["kbps_source"][0]
    calls = (seconds_of(runner.rows, range(1)) for _ in range(ROUNDS))
    ratios = (each / seconds_of(bare_work, point, clip, bitrate) for each in calls)
    peer = "encoding, decoding and scoring"
    return Row(f"A VP8 call under `gcc` at {size}", peer, spread(ratios, "times as long", ".2f"))


def predicted_row(size: str, controller: str = "`gcc`", *changes: str) -> Row:
    """Times whole rows. The ladder is made beforehand."""
    point, clip = point_and_clip(f"source.resize={size}", *changes)
    point = replace(point, recipe=recipe_for(point))
    predictor = LadderPredictor(point, prepare(point.recipe, clip), clip)
    bitrate = predictor.rows(range(1))["kbps_wire"][0] / 1000
    speeds = (LOOPS * SECONDS / seconds_of(predictor.rows, range(LOOPS)) for _ in range(ROUNDS))
    what = f"Predicted VP8 calls under {controller} at {size} and {bitrate:.1f} Mbit/s"
    return Row(what, "real time", spread(speeds, "times as fast", ",.0f"))


class Backoff:
    """The controller of the manual's page on plug-ins."""

    least_ms = np.inf

    def on_report(self, report: "Report", now_ms: float) -> float:
        delay_ms = np.nanmin(report.arrival_ms - report.sent_ms)
        self.least_ms = min(self.least_ms, delay_ms)
        return report.bitrate * (0.93 if delay_ms - self.least_ms > 30 else 1.02)


def plugin_row() -> Row:
    own = "congestion.kind=plugin", f"congestion.path={path_for(Backoff)}"
    return predicted_row("640x368", "a controller in Python", *own)


def steps_row() -> Row:
    """Times whole episodes with their resets, at the highest target."""
    env, action = CallEnv(yaml.safe_load(SWEEP)), np.ones(1, np.float32)

    def run(count: int) -> None:
        for seed in range(count):
            env.reset(seed=seed)
            while not env.step(action)[3]:
                pass

    run(1)
    speeds = (LOOPS * 10 * SECONDS / seconds_of(run, LOOPS) for _ in range(ROUNDS))
    what = "Gymnasium, predicted, in steps of 100 ms"
    return Row(what, "", spread(speeds, "steps a second", ",.0f"))


def peak_megabytes(duration: str) -> float:
    point, clip = point_and_clip(f"source.duration={duration}")
    TrialRunner(point, prepare(point.recipe, clip), clip).rows(range(1))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def rows() -> Iterator[Row]:
    yield loop_row()
    yield cost_row("640x368")
    yield cost_row("176x144", "congestion.start=300k", "congestion.max=300k")._replace(
        is_detail=True
    )
    yield predicted_row("640x368")
    yield predicted_row("1280x720")._replace(is_detail=True)
    yield plugin_row()
    yield steps_row()
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        short, long = pool.map(peak_megabytes, ("30s", "10min"))
    what = "Peak memory of a ten-minute call at 640x368"
    yield Row(what, f"{short:.0f} MB for 30 s", f"{long:.0f} MB")
