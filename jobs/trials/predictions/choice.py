"""Says what predicts a point, or why nothing does, and runs its predictions."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

from codec.video.clip import Clip
from jobs.base.versions import code_version, package_versions
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point, predicted_id
from jobs.trials.predictions.damage import predictor as damage
from jobs.trials.predictions.ladder import predictor as ladder
from jobs.trials.recipe import Recipe, content_hash
from jobs.trials.rows import Rows
from jobs.trials.scoring.known_scores import KnownScores

_CERTAIN = "nothing is left to chance"
_LOOK_UPS = "a receiver that freezes is scored by look-ups already"
# For these reasons, plain trials are about as quick as predictions would be.
NEEDLESS = (_CERTAIN, _LOOK_UPS)
# Unless so many cost no more than a trial, a model and a second table eat up what they save.
_FEWEST_THAT_PAY = 8


class Predictor(Protocol):
    """It stands in for a `TrialRunner`. Its rows have only the columns that it can tell."""

    @property
    def filling_seconds(self) -> float: ...

    def rows(self, trials: range) -> Rows: ...


class _Method(NamedTuple):
    # Why a point cannot be predicted, if it cannot.
    obstacle: Callable[[Point], str | None]
    # What must be encoded for its predictions.
    recipe_for: Callable[[Point], Recipe]
    # About how many predictions cost as much as one trial. It is no timing, so that it cannot make
    # two runs differ.
    predictions_per_trial: Callable[[Point], float]
    predictor: Callable[[Point, Encoding, Clip, KnownScores | None], Predictor]


_DAMAGE = _Method(
    damage.obstacle, damage.recipe_for, damage.predictions_per_trial, damage.DamagePredictor
)
_LADDER = _Method(
    ladder.obstacle, ladder.recipe_for, ladder.predictions_per_trial, ladder.LadderPredictor
)


def _method_for(point: Point) -> _Method:
    return _LADDER if point.settings.controller else _DAMAGE


def why_plain(point: Point, must_pay: bool) -> str | None:
    """Returns why a point gets no predictions, as a clause, or None if it can have them."""
    settings = point.settings
    if settings.is_certain:
        return _CERTAIN
    obstacle = _method_for(point).obstacle(point)
    if settings.decoder_in_use.concealment.freezes and not settings.controller:
        return _LOOK_UPS if settings.uses_branches else obstacle or _LOOK_UPS
    if must_pay and not obstacle and predictions_per_trial(point) < _FEWEST_THAT_PAY:
        return "its trials are almost as quick as predictions"
    return obstacle


def predictions_of(point: Point) -> Point:
    """Returns the point that is run for this one's predictions."""
    return replace(point, id=predicted_id(point.id), recipe=_method_for(point).recipe_for(point))


def predictions_per_trial(point: Point) -> float:
    return _method_for(point).predictions_per_trial(point)


def predictor_version(point: Point) -> int:
    """Returns a number that changes with any software that could change a prediction."""
    return int(content_hash(code_version(), package_versions(), point.recipe.libraries)[:12], 16)


class PredictionRunner:
    """Runs the predictions of one point, and marks their rows as such."""

    def __init__(
        self, point: Point, encoding: Encoding, clip: Clip, known: KnownScores | None = None
    ) -> None:
        self._predictor = _method_for(point).predictor(point, encoding, clip, known)
        self._mark = {"predictor": predictor_version(point)}

    @property
    def filling_seconds(self) -> float:
        return self._predictor.filling_seconds

    def rows(self, trials: range) -> Rows:
        rows = self._predictor.rows(trials)
        return replace(rows, constant=rows.constant | self._mark)
