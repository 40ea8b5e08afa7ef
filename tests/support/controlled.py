"""Small calls under a congestion controller, live or predicted, without a result folder."""

import pandas as pd

from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.predictions.choice import predictions_of
from jobs.trials.predictions.ladder.predictor import LadderPredictor
from jobs.trials.runner import TrialRunner
from simctl.sweeps import plan_for

CALL = {
    "source": {"path": "carphone", "frames": 40, "resize": "96x80", "rate": 15, "duration": "4s"},
    "encoder": {"codec": "vp8"},
    "transport": {"mtu": 300},
    "network": {"delay": "30ms", "capacity": "200k"},
    "channel": {"kind": "bernoulli", "loss": 0.03},
    "feedback": "webrtc",
    "congestion": {"kind": "nada", "start": "100k", "max": "300k"},
    "trials": 2,
}

_encodings = {}


def _inputs(controller, changes, is_predicted):
    own = {"congestion.kind": "plugin", "congestion.path": controller} if controller else {}
    plan = plan_for(CALL, None, own | (changes or {}))
    [point] = plan.points
    point = predictions_of(point) if is_predicted else point
    clip = plan.planner.clip(point.source)
    if point.recipe.key not in _encodings:
        _encodings[point.recipe.key] = prepare(point.recipe, clip)
    return point, _encodings[point.recipe.key], clip


def rows_under(controller, changes=None, is_predicted=False, trials=range(2)):
    """`controller` is a plug-in's path, class or function, or None for `nada`."""
    runner = LadderPredictor if is_predicted else TrialRunner
    return pd.DataFrame(runner(*_inputs(controller, changes, is_predicted)).rows(trials).columns)


def record_under(controller, changes=None, is_predicted=False, trial=0):
    inputs = _inputs(controller, changes, is_predicted)
    if is_predicted:
        return LadderPredictor(*inputs).record(trial)
    return Pipeline(*inputs).closed_loop.run(trial)
