"""Finds the best choice of one condition, with few trials of the others.

The race goes in rounds. Each gives some choices their trials up to their next fixed count, and
then judges every choice on exactly the trials below its own count. So its course depends on the
rows alone, and a resumed run retraces it.

Choices are measured against the leader: the best that is within bounds, or may yet prove so. One
that the leader beats rests, and runs on if the lead changes hands. That spares the field the many
trials that the leader may need to clear a bound.
"""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeVar

from jobs.goal.standing import RACE_CONFIDENCE, Question, SeriesOf, Standing
from jobs.statistics.moments import CONFIDENCE
from jobs.store.answer import Outcome
from jobs.store.manifest import StoredPoint
from jobs.sweep.run_settings import Stopping

_FIRST_ROUND = 32

T = TypeVar("T")
# It yields the trials that it wants of each point, and is resumed once they have been run.
Steps = Generator[Mapping[str, range], None, T]


class Result(NamedTuple):
    """A choice's outcome, with the trials whose figures go with it."""

    outcome: Outcome
    standing: Standing
    is_clearly_within: bool = False


class Race:
    """The race between these points. `trials` is the most that each gets before confirmation."""

    def __init__(
        self,
        points: Sequence[StoredPoint],
        question: Question,
        trials: int | Stopping,
        series_of: SeriesOf,
    ) -> None:
        self._question = question
        self._rule = trials if isinstance(trials, Stopping) else None
        if not isinstance(trials, Stopping):
            trials = Stopping(precision=1, min=min(_FIRST_ROUND, trials), max=trials)
        self._counts = list(trials.checkpoints())
        self._field = {each.point: Standing(each, range(0), question, series_of) for each in points}
        self.results: dict[str, Result] = {}
        # No choice has been judged on a trial with this number or a higher one.
        self._first_fresh = 0
        self._paired_lead = lru_cache(2 * len(points))(Standing.lead_over)

    def run(self) -> Steps[None]:
        """Runs the race, which leaves every choice's result in `results`."""
        wanted = list(self._field.values())
        while True:
            while wanted:
                yield from self._advance(wanted)
                wanted = self._unsettled()
            winner = next((each for each in self._ranked() if each.seems_within), None)
            if not winner or (yield from self._confirm(winner)):
                self._judge_the_rest(winner)
                return
            wanted = self._unsettled()

    def _advance(self, wanted: Sequence[Standing]) -> Steps[None]:
        """Takes these choices to their next counts."""
        ends = {
            each.point.point: next(count for count in self._counts if count > len(each.trials))
            for each in wanted
        }
        yield {name: range(end) for name, end in ends.items()}
        self._first_fresh = max(self._first_fresh, *ends.values())
        for name, end in ends.items():
            self._field[name] = standing = replace(self._field[name], trials=range(end))
            if standing.has_failed:
                self._retire(Result(Outcome.FAILED, standing))
            elif not standing.has_values and not self._can_go_on(standing):
                self._retire(Result(Outcome.NO_VALUE, standing))
            elif standing.has_values and standing.is_out:
                self._retire(Result(Outcome.OUT_OF_BOUNDS, standing))

    def _retire(self, result: Result) -> None:
        name = result.standing.point.point
        self.results[name] = result
        del self._field[name]

    def _can_go_on(self, standing: Standing) -> bool:
        return len(standing.trials) < self._counts[-1]

    def _ranked(self) -> list[Standing]:
        """Returns the choices that are left, best first. Equals keep the sweep's order."""
        return sorted((s for s in self._field.values() if s.has_values), key=lambda s: -s.merit)

    def _leader(self) -> Standing | None:
        hopeful = (each for each in self._ranked() if each.seems_within)
        return next((each for each in hopeful if each.is_within or self._can_go_on(each)), None)

    def _unsettled(self) -> list[Standing]:
        """Returns the choices that need more trials, and may have them."""
        leader = self._leader()
        wanted = []
        for each in self._field.values():
            if not (leader and each.has_values):
                wanted.append(each)
            elif each is not leader:
                wanted += self._to_tell_apart(leader, each)
            elif not leader.is_within:
                wanted.append(leader)
        return list(filter(self._can_go_on, dict.fromkeys(wanted)))

    def _to_tell_apart(self, leader: Standing, rival: Standing) -> list[Standing]:
        """Returns those of the two that need more trials before the rival can rest."""
        if self._beats(leader, rival):
            return []
        if rival.merit > leader.merit:
            # It is a bound that keeps it from the lead, and only its own trials can settle that.
            return [rival]
        if len(leader.trials) < len(rival.trials):
            return [leader]
        if self._are_level(leader, rival):
            return []
        metric, sign, _ = self._question
        # It may be only the leader's own interval that is too wide, for want of losses.
        if leader.merit - rival.merit > 2 * rival.margin(metric, sign) and self._can_go_on(leader):
            return [leader]
        return [rival] if len(rival.trials) < len(leader.trials) else [leader, rival]

    def _beats(self, leader: Standing, rival: Standing) -> bool:
        if leader.merit <= rival.merit:
            return False
        if leader.is_clearly_above(rival):
            return True
        lead = self._paired_lead(leader, rival)
        return lead is not None and lead.value > lead.margin(RACE_CONFIDENCE)

    def _are_level(self, leader: Standing, rival: Standing) -> bool:
        """Returns whether the two are equal, or their difference is as precise as was asked."""
        lead = self._paired_lead(leader, rival)
        margins = [leader.margin_against(rival, CONFIDENCE)]
        margins += [lead.margin(CONFIDENCE)] if lead else []
        is_precise = self._rule and min(margins) <= self._rule.precision
        return bool(is_precise or (lead and lead.is_nil))

    def _confirm(self, winner: Standing) -> Steps[bool]:
        """Judges the winner on trials that had no part in choosing it. Returns if it stands."""
        start = self._first_fresh
        for count in self._counts:
            if self._rule and count < len(winner.trials):
                continue
            fresh = replace(winner, trials=range(start, start + count))
            yield {winner.point.point: fresh.trials}
            if fresh.has_failed or (fresh.has_values and self._is_precise(fresh)):
                break
        self._first_fresh = fresh.trials.stop
        name = winner.point.point
        if fresh.has_failed or not fresh.has_values:
            self._retire(Result(Outcome.FAILED if fresh.has_failed else Outcome.NO_VALUE, fresh))
        elif not fresh.seems_within:
            self._retire(Result(Outcome.UNCONFIRMED, fresh))
        elif self._can_go_on(winner) and winner.is_clearly_above(fresh):
            # It won on trials that lacked some rare loss. It races again, on these as well.
            enough = min(fresh.trials.stop, self._counts[-1])
            while name in self._field and len(self._field[name].trials) < enough:
                yield from self._advance([self._field[name]])
        else:
            # The fresh trials are looked at once, so the usual confidence will do for them.
            is_within = winner.is_within or fresh.is_within_at(CONFIDENCE)
            self.results[name] = Result(Outcome.WINNER, fresh, is_within)
            return True
        return False

    def _is_precise(self, fresh: Standing) -> bool:
        """Returns whether the winner's figures need no more trials."""
        if all(each.is_deterministic for each in fresh.estimates.values()):
            return True
        margins = (fresh.margin(self._question.objective, side, CONFIDENCE) for side in (-1, 1))
        return self._rule is not None and max(margins) <= self._rule.precision

    def _judge_the_rest(self, winner: Standing | None) -> None:
        leader = self._leader()
        is_sure = not winner or self.results[winner.point.point].is_clearly_within
        for name, each in self._field.items():
            if each is winner:
                continue
            if each is leader and not is_sure:
                outcome = Outcome.SAFE
            elif any(self._beats(better, each) for better in (winner, leader) if better):
                outcome = Outcome.BEATEN
            else:
                outcome = Outcome.TIED if each.seems_within else Outcome.BORDERLINE
            self.results[name] = Result(outcome, each, each.is_within)
