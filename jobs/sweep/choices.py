"""Checks a goal against its sweep, and sorts the sweep's points into conditions and choices.

A condition is what the user must live with, such as a loss rate. It is one combination of the swept
keys that the goal is not `over`. Its points are the choices, of which the goal wants the best.
"""

from collections.abc import Sequence

from jobs.base.errors import SweepError
from jobs.sweep.document import Document
from jobs.sweep.goal import Bound, Goal
from jobs.sweep.labels import Label, column_name, labels_of
from jobs.sweep.run_settings import RunSettings, Stopping
from jobs.sweep.settings import PointSettings
from jobs.sweep.validation import suggestion

SCHEME = "scheme"
# These sections describe what a system meets, and the others the system.
SURROUNDINGS = ("source", "channel", "network")

Points = Sequence[tuple[str, PointSettings]]


def choice_keys(goal: Goal, document: Document) -> list[str]:
    """Returns the keys whose values are choices. Raises a SweepError if one is not swept."""
    keys = list(dict.fromkeys([SCHEME] * bool(document.schemes) + document.swept_keys))
    of_system = [key for key in keys if key.partition(".")[0] not in SURROUNDINGS]
    named = set(map(column_name, goal.over))
    for name in goal.over:
        if column_name(name) not in map(column_name, keys):
            listed = f" The sweep varies {', '.join(keys)}." if keys else ""
            raise SweepError(
                f"goal.over has {name}, which is not swept.{suggestion(name, keys)}{listed}"
            )
    if SCHEME in named:
        # A scheme's own key has no value in the others, so it cannot be a condition of them all.
        named |= {column_name(key) for key in document.scheme_keys if key in of_system}
    return [key for key in keys if column_name(key) in named] if named else of_system


def conditions_of(goal: Goal, document: Document, points: Points) -> dict[str, list[int]]:
    """Returns the positions of each condition's points, by a text such as `channel.loss=0.1`."""
    chosen = choice_keys(goal, document)
    has_schemes = document.schemes and SCHEME not in chosen
    conditions: dict[str, list[int]] = {}
    for position, (scheme, settings) in enumerate(points):
        labels = labels_of(settings, document.swept_keys)
        values = {key: labels[column_name(key)] for key in document.swept_keys if key not in chosen}
        texts = [f"{SCHEME}={scheme}"] if has_schemes else []
        texts += [f"{key}={_shown(value)}" for key, value in values.items() if value is not None]
        conditions.setdefault(", ".join(texts), []).append(position)
    return conditions


def _shown(value: Label) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def check_goal(goal: Goal, run: RunSettings, document: Document, points: Points) -> None:
    """Raises a SweepError if a bound cannot be read, or the sweep leaves the goal nothing to do."""
    trials, known = run.trials, run.known
    for name, text in goal.written_bounds:
        try:
            Bound.parse(known[name], text)
        except ValueError as error:
            shown = text or "empty"
            raise SweepError(f"goal.subject_to.{name} cannot be {shown}: {error}.") from None
    objective = known[goal.objective]
    if isinstance(trials, Stopping) and known[trials.metric] != objective:
        raise SweepError(
            f"trials.precision is of {trials.metric}, but the goal compares choices by "
            f"{objective.column}. Set trials.metric to that, with a precision in its unit."
        )
    # With bounds, a lone choice still has a question to answer: whether it meets them.
    if len(conditions_of(goal, document, points)) == len(points) and not goal.written_bounds:
        raise SweepError(
            "goal has a single choice in each condition, and no bounds to test it by. Add schemes "
            "or swept keys, or name the keys to choose among in goal.over."
        )
