"""Times one point on the start of its clip, and works out what its trials cost on all of it."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from timeit import timeit
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags
from codec.dsp.lanes import LANES
from codec.interface.stream import PreparedStream
from codec.metrics.scores import Scorecard
from codec.model.coded_picture import CodedPicture, LowDelayOrder, bitstream_of
from codec.model.decoding import ReceivedStream
from codec.model.healing import Excerpt
from codec.video.clip import Clip
from jobs.trials.encoding import Encoding
from jobs.trials.pipeline import Pipeline
from jobs.trials.point import Point
from jobs.trials.predictions.choice import PredictionRunner
from jobs.trials.runner import TrialRunner
from jobs.trials.scoring.episodes import EpisodeFinder
from jobs.trials.scoring.known_scores import has_shortcuts
from jobs.trials.scoring.workload import cells_to_fill, pictures_to_decode
from jobs.trials.sources.branches import LENGTH_OVER_MEAN
from jobs.trials.sources.warm_up import warm_up_for

_TIMING_SECONDS = 0.15
_CALL_TIMING_SECONDS = 1.5
# At a bit rate, frequent requests lead to about so many warm-ups for each picture.
_BRANCHES_PER_PICTURE = 5
# Losses are drawn for at most so many trials, and for at most so many packets in all.
_MAX_DRAWN_TRIALS = 2048
_MAX_DRAWN_PACKETS = 2_000_000
# A trial's look-ups and its row cost about as much again as drawing its losses.
_COST_FOR_DRAWING = 2.5
_TIMED_PREDICTIONS = 64


class TrialCost(NamedTuple):
    """What a point's trials cost one worker."""

    # What every trial costs, however many came before it.
    seconds_each: float
    # The scoring that later trials reuse: its time for `trials` trials, and the power of their
    # number that it grows with.
    reused_seconds: float = 0.0
    trials: int = 1
    growth: float = 1.0
    # The time for all the scoring that any number of trials can need.
    most_reused_seconds: float = math.inf

    def seconds_for(self, trials: int) -> float:
        reused = self.reused_seconds * math.pow(trials / self.trials, self.growth)
        return trials * self.seconds_each + min(reused, self.most_reused_seconds)


def trial_cost(point: Point, encoding: Encoding, sample: Clip, timed_pictures: int) -> TrialCost:
    """Returns the cost of a point's trials. `encoding` is that of `sample`, the start of its clip.

    If the trials have shortcuts, only the first `timed_pictures` are decoded.
    """
    settings = point.settings
    if point.is_predicted:
        return _prediction_cost(point, encoding, sample)
    if settings.network:
        return _call_cost(point, encoding, sample)
    stream = encoding.streams[0]
    whole = ReceivedStream.whole(stream.bitstream)
    whole = whole._replace(by_macroblock=settings.transport.loses_macroblocks)
    is_plain = not settings.is_open_loop or settings.channel.flips_bits
    if is_plain or len(encoding.streams) > 1 or not has_shortcuts(whole, settings.decoder):
        seconds = _seconds_each(TrialRunner(point, encoding, sample).rows)
        return TrialCost(seconds * point.recipe.clip_pictures / len(sample.pictures))
    pictures = _continued(stream, point)
    arrived, drawing_seconds = _drawn(point, stream, pictures)
    batches = arrived[: len(arrived) // 2], arrived
    timed = range(min(timed_pictures, len(sample.pictures)))
    cell_seconds = _seconds_each(partial(_score_cells, point, sample))
    most = math.inf
    if settings.decoder.concealment.freezes:
        most = len(pictures) * (len(pictures) + 1) / 2 * cell_seconds
        half, reused = (cells_to_fill(pictures, each) * cell_seconds for each in batches)
    else:
        finder = _episode_finder(point, stream, pictures)
        decoding_seconds = _decoding_seconds(point, stream, sample, arrived, timed) / len(timed)
        # The time for decoding includes PSNR, and that is small beside any other metric.
        scoring_seconds = cell_seconds if point.measures.metrics else 0
        half, reused = (
            decoded * decoding_seconds + scored * scoring_seconds
            for decoded, scored in (pictures_to_decode(finder, each) for each in batches)
        )
    growth = min(math.log2(reused / half), 1.0) if half else 1.0
    return TrialCost(_COST_FOR_DRAWING * drawing_seconds, reused, len(arrived), growth, most)


def _prediction_cost(point: Point, encoding: Encoding, sample: Clip) -> TrialCost:
    """Returns the cost by the quickest of three batches, as any one may prepare the model."""
    runner = PredictionRunner(point, encoding, sample)
    batches = (range(n * _TIMED_PREDICTIONS, (n + 1) * _TIMED_PREDICTIONS) for n in range(3))
    seconds = min(timeit(partial(runner.rows, each), number=1) for each in batches)
    scale = point.recipe.clip_pictures / len(sample.pictures)
    return TrialCost(seconds / _TIMED_PREDICTIONS * scale)


def _call_cost(point: Point, encoding: Encoding, sample: Clip) -> TrialCost:
    """Returns the cost of calls over a network, from batches of them that double in size.

    Branches and scores that later calls look up are timed apart. They are taken to grow with the
    number of calls as they did in the last doubling, but no faster than its square root.
    """
    pipeline = Pipeline(point, encoding, sample)
    pipeline.run(range(1))
    began = time.perf_counter()
    done = 1
    while True:
        filled_before = pipeline.filling_seconds
        start = time.perf_counter()
        group = pipeline.run(range(done, 2 * done))
        end = time.perf_counter()
        filled = pipeline.filling_seconds
        seconds_each = (end - start - (filled - filled_before)) / done
        done *= 2
        if end - began >= _CALL_TIMING_SECONDS or done > pipeline.trials_at_once:
            break
    pictures = point.recipe.clip_pictures
    scale = pictures / len(sample.pictures)
    growth = min(math.log2(filled / filled_before), 0.5) if filled_before else 0.5
    cost = TrialCost(seconds_each * scale, filled * scale, done, growth)
    branches = pipeline.closed_loop.branches
    if not (branches and branches.pictures_encoded):
        return cost
    picture_seconds = filled / branches.pictures_encoded
    requests = group.columns["keyframe_requests"].mean() * scale
    mean_sent = pictures / (1 + requests)
    length = min(LENGTH_OVER_MEAN * mean_sent, pictures / 2)
    if point.settings.encoder.qp is not None:
        # A branch that proves too short is encoded again, which about doubles its cost.
        return cost._replace(most_reused_seconds=2 * picture_seconds * pictures * length)
    # At a bit rate, nearly every request needs a new branch until most of them exist.
    starts = range(pictures // 16, pictures, max(pictures // 8, 1))
    warm_up = np.mean([warm_up_for(start, [], point.recipe).pictures for start in starts])
    branch_seconds = picture_seconds * float(warm_up + length)
    most = branch_seconds * pictures * min(1 + requests, _BRANCHES_PER_PICTURE)
    return TrialCost(cost.seconds_each, requests * branch_seconds, 1, 1.0, most)


def _seconds_each(run: Callable[[range], object], size: int = 1) -> float:
    """Returns the time for one item, from ever larger batches. The first only loads kernels."""
    run(range(size))
    first = size
    while True:
        start = time.perf_counter()
        run(range(first, first + size))
        seconds = time.perf_counter() - start
        if seconds >= _TIMING_SECONDS / 2 or size >= _MAX_DRAWN_TRIALS:
            return seconds / size
        first += size
        size *= 4


def _continued(stream: PreparedStream, point: Point) -> Sequence[CodedPicture]:
    """Returns the sample's coded pictures, repeated to the length of the point's clip."""
    if len(stream.pictures) == point.recipe.clip_pictures:
        return stream.pictures
    key, *others = stream.pictures
    predicted = itertools.cycle([each for each in others if not each.is_key] or [key])
    period = point.settings.encoder.intra_period or point.recipe.clip_pictures
    models = (next(predicted) if n % period else key for n in range(point.recipe.clip_pictures))
    order = LowDelayOrder()
    return [order.next(model.segments, model.segment_bits, model.is_key) for model in models]


def _drawn(
    point: Point, stream: PreparedStream, pictures: Sequence[CodedPicture]
) -> tuple[Flags, float]:
    """Returns what arrives in the first trials, as [trial, segment], and the time for each."""
    sample = stream.bitstream
    sent = point.transmission(bitstream_of(sample.codec, sample.size, sample.frame_rate, pictures))
    trials = min(max(_MAX_DRAWN_PACKETS // max(sent.packets, 1), 8), _MAX_DRAWN_TRIALS)
    sent.through(point.channel, [point.random(0)], False)
    start = time.perf_counter()
    arrived = sent.through(point.channel, map(point.random, range(trials)), False).arrived
    return arrived, (time.perf_counter() - start) / trials


def _episode_finder(
    point: Point, stream: PreparedStream, pictures: Sequence[CodedPicture]
) -> EpisodeFinder:
    entry_points = stream.entry_points
    if pictures is not stream.pictures:
        entry_points = np.array([picture.is_key for picture in pictures])
    counts = np.array([len(picture.segments) for picture in pictures])
    return EpisodeFinder(counts, entry_points, stream.healing(point.settings.decoder))


def _score_cells(point: Point, sample: Clip, cells: range) -> None:
    """Does the work of so many cells of a freeze table."""
    size = sample.size
    padded = size.rounded_up(16)
    held = np.resize(sample.pictures[0], (1, padded.picture_bytes))
    for first in range(0, len(cells), len(sample.pictures)):
        numbers = range(min(len(cells) - first, len(sample.pictures)))
        card = Scorecard(sample, 1, point.measures.metrics, numbers)
        for number in numbers:
            card.add(number, held, padded, None)
        card.scores(size.macroblocks.area)


def _decoding_seconds(
    point: Point, stream: PreparedStream, sample: Clip, arrived: Flags, pictures: range
) -> float:
    """Returns the time to decode these pictures of a trial with losses, and take their PSNR."""
    arrived = arrived[:, : stream.bitstream.segment_count]
    # The pictures repeat, so the whole clip may have fewer segments at its start than the sample.
    arrived = np.pad(
        arrived, [(0, 0), (0, stream.bitstream.segment_count - arrived.shape[1])], "edge"
    )
    harmed = arrived[~arrived.all(axis=1)] if not arrived.all() else arrived

    def decode(trials: range) -> None:
        received = ReceivedStream(harmed.take(trials, axis=0, mode="wrap"))
        excerpt = Excerpt(pictures, np.zeros(len(trials), np.int64))
        stream.score(received, sample, point.settings.decoder, (), excerpt)

    return _seconds_each(decode, LANES if stream.decodes_in_batches else 1)
