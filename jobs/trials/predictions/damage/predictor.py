"""Runs a point's own trials, with predicted scores in place of decoding."""

import time
from dataclasses import replace
from functools import cached_property

from numpy.lib.recfunctions import repack_fields

from codec.metrics.catalogue import BY_COLUMN
from codec.metrics.scores import Scores
from codec.model.decoding import ReceivedStream
from codec.registry import STREAM_CODECS
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.clip import Clip
from jobs.sweep.feedback import repair_of
from jobs.sweep.run_settings import Measures
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point
from jobs.trials.predictions.damage.cost import predictions_per_trial
from jobs.trials.predictions.damage.learning import learn
from jobs.trials.predictions.damage.model import DamageModel
from jobs.trials.recipe import Recipe
from jobs.trials.rows import Rows
from jobs.trials.runner import TrialRunner
from jobs.trials.scoring.known_scores import KnownScores

__all__ = ["DamagePredictor", "obstacle", "predictions_per_trial", "recipe_for"]

_NOT_PREDICTED = {"mse_u", "mse_v", "psnr_y_concealed", *BY_COLUMN} - {"psnr_y"}
# A worker keeps the models of so many receivers of one stream.
_MAX_MODELS = 2


def obstacle(point: Point) -> str | None:
    """Returns why the point cannot be predicted, as a clause, or None if it can."""
    settings = point.settings
    repair = repair_of(settings.feedback)
    pays_for_resending = repair.retransmission.max_requests and point.pays_for_resending
    if repair.reports_pictures or repair.asks_for_key_pictures or pays_for_resending:
        return "feedback changes the stream in each trial"
    if not isinstance(settings.encoder.codec, str):
        return "the codec is a plug-in"
    if settings.descriptions.count > 1:
        return "there are several descriptions"
    if settings.decoder.damaged == "decode":
        return "the decoder reads damaged bits"
    if settings.transport.loses_macroblocks:
        return "single macroblocks are lost"
    if not settings.decoder.propagation:
        return "errors do not propagate"
    codec = STREAM_CODECS[point.recipe.given_codec or settings.encoder.codec_name]
    if codec.derails_after_loss and not settings.decoder.concealment.is_in_loop:
        return "a loss derails the library's decoder"
    return None


def recipe_for(point: Point) -> Recipe:
    """Returns what must be encoded, which is the point's own stream."""
    return point.recipe


class _PredictedScores(KnownScores):
    """Stands in for what is `known` of a stream, and scores losses by the model."""

    def __init__(self, known: KnownScores, source: Clip) -> None:
        super().__init__(known.stream, source, ())
        self._known = known
        self._learning_seconds = 0.0

    @cached_property
    def clean(self) -> Scores:
        return self._known.clean

    @property
    def filling_seconds(self) -> float:
        return self._learning_seconds

    def score(self, received: ReceivedStream, settings: DecoderSettings) -> Scores:
        return self._model_for(settings).scores(received.arrived, self.clean)

    def _model_for(self, settings: DecoderSettings) -> DamageModel:
        models: list[tuple[DecoderSettings, DamageModel]] = self._known.models
        for receiver, model in models:
            if receiver == settings:
                return model
        del models[_MAX_MODELS - 1 :]
        start = time.perf_counter()
        model = learn(self.stream, settings)
        self._learning_seconds += time.perf_counter() - start
        models.insert(0, (settings, model))
        return model


class DamagePredictor:
    """Predicts the trials of one point. Their packets and their times are the real ones."""

    def __init__(
        self, point: Point, encoding: Encoding, clip: Clip, known: KnownScores | None = None
    ) -> None:
        scores = _PredictedScores(known or KnownScores(encoding.streams[0], clip, ()), clip)
        self._runner = TrialRunner(replace(point, measures=Measures()), encoding, clip, scores)

    @property
    def filling_seconds(self) -> float:
        """The time so far that went into learning the model."""
        return self._runner.filling_seconds

    def rows(self, trials: range) -> Rows:
        """Returns the predictions of these trials."""
        rows = self._runner.rows(trials)
        names = [name for name in rows.measured.dtype.names if name not in _NOT_PREDICTED]
        return replace(rows, measured=repack_fields(rows.measured[names]))
