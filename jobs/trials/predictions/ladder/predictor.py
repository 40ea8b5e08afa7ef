"""Runs a point's predicted calls, and makes their rows."""

from contextlib import closing
from copy import deepcopy
from functools import partial

import numpy as np

from channel.call.call import Call
from channel.call.compiled_source import CompiledSource, PacketRules
from channel.fec.base import BitCode
from channel.models.base import ErrorProcess
from codec.video.clip import Clip
from jobs.sweep.feedback import selection_of
from jobs.trials.call import expected_packets
from jobs.trials.clock import Clock
from jobs.trials.encoding import Encoding
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.predictions.ladder.encoder import LadderEncoder, run_on_ladder
from jobs.trials.predictions.ladder.rate_control import DROPPING, NOT_DROPPING
from jobs.trials.predictions.ladder.rungs import LadderRecipe
from jobs.trials.predictions.ladder.scorer import LadderScorer
from jobs.trials.predictions.ladder.table import Table, table_of
from jobs.trials.recipe import Recipe
from jobs.trials.record import CallRecord
from jobs.trials.routes import check_fit, controlled_route
from jobs.trials.rows import Columns, Rows
from jobs.trials.runner import as_records
from jobs.trials.scoring.figures import trial_figures
from jobs.trials.scoring.known_scores import KnownScores

# The calls that are scored together have at most about this many pictures.
_MAX_PICTURES_PER_GROUP = 30_000
# A real call costs so many predictions for its work in Python, and one more for so many pixels.
_PREDICTIONS_PER_EMPTY_CALL = 60
_PIXELS_PER_PREDICTION = 280
_NEED_PIXELS = ("mse_u", "mse_v", "psnr_y_concealed")
_NO_PAYLOAD = Payload((), np.zeros((0, 0, 0), np.uint8))


def obstacle(point: Point) -> str | None:
    """Returns why the point's calls cannot be predicted, if they cannot."""
    settings = point.settings
    if not settings.controller:
        return "it has no congestion controller"
    if not isinstance(settings.encoder.codec, str):
        return "the codec is a plug-in"
    if isinstance(point.channel, ErrorProcess):
        return "its channel flips bits"
    if isinstance(settings.transport.fec, BitCode):
        return "its FEC works on bits"
    if selection_of(settings.feedback):
        return "its encoder chooses references from the receiver's reports"
    return None


def recipe_for(point: Point) -> Recipe:
    """Returns the ladder that the point's predictions need."""
    assert point.settings.controller
    return LadderRecipe.covering(point.recipe, point.settings.controller)


def predictions_per_trial(point: Point) -> float:
    """Returns about how many predictions cost as much as one real call."""
    return _PREDICTIONS_PER_EMPTY_CALL + point.recipe.clip_size.area / _PIXELS_PER_PREDICTION


class LadderPredictor:
    """Runs the predicted calls of one point, whose recipe is its ladder."""

    # The rungs come measured, so nothing is left to fill in.
    filling_seconds = 0.0

    def __init__(
        self, point: Point, encoding: Encoding | Table, clip: Clip, known: KnownScores | None = None
    ) -> None:
        """`known` is for a predictor of a decodable stream. A ladder has none."""
        settings, recipe = point.settings, point.recipe
        assert settings.controller and isinstance(recipe, LadderRecipe)
        self._point, self._clip = point, clip
        numbers = range(len(clip.pictures))
        self.clock = Clock(settings, clip.frame_rate, numbers, point.capacity_trace)
        self._route = controlled_route(point, self.clock.schedule(numbers))
        self._packets = expected_packets(self._route, settings.controller)
        with closing(recipe.adaptive_encoder(settings.controller)) as live:
            self._adapter = live.adapter
        self._control = DROPPING if self._adapter.encoder_drops else NOT_DROPPING
        self.table = (
            encoding if isinstance(encoding, Table) else table_of(recipe, encoding.measurements)
        )
        self._packet_rules = PacketRules.of(settings.transport)
        self._scorer = LadderScorer(point, clip)

    def new_encoder(self) -> LadderEncoder:
        """Returns the encoder for one call, which `run_on_ladder` drives."""
        adapter = deepcopy(self._adapter)
        return LadderEncoder.new(self.table, self._control, self._packet_rules, adapter)

    def rows(self, trials: range) -> Rows:
        """Predicts these trials."""
        size = max(_MAX_PICTURES_PER_GROUP // len(self._clip.pictures), 1)
        groups = (self._columns(trials[n : n + size]) for n in range(0, len(trials), size))
        return Rows(trials, np.concatenate(list(map(as_records, groups))), {})

    def _columns(self, trials: range) -> Columns:
        _, scores, columns, _ = self._scorer.score(map(self.record, trials))
        assert scores
        scored = self._clip.scored(self._point.settings.source.unscored)
        columns |= trial_figures(scores, self._clip.size, scored)
        return {name: values for name, values in columns.items() if name not in _NEED_PIXELS}

    def begin(self, trial: int) -> tuple[Call, LadderEncoder]:
        """Returns one trial's call, which has not run yet, and its encoder."""
        encoder = self.new_encoder()
        random = partial(self._point.random, trial)
        source = CompiledSource(run_on_ladder, encoder)
        return Call(self._route, random, self._packets, source), encoder

    def record(self, trial: int) -> CallRecord:
        """Runs one trial's call."""
        call, encoder = self.begin(trial)
        call.run()
        path = call.record()
        check_fit(self._route, path.headers.packets)
        bits = 8 * int(encoder.pictures["bytes"].sum())
        return CallRecord(self.clock, (), bits, [path], _NO_PAYLOAD, (), encoder)
