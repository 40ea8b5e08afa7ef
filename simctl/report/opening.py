"""Makes the sections with which a report opens: the answer, and why it came out so."""

from collections.abc import Iterator, Sequence

from jobs.store.manifest import StoredPoint
from jobs.sweep.call_metrics import STALL_TIME
from jobs.sweep.layers import flatten
from simctl.answer import answers_in
from simctl.report.findings import findings, headline, is_level, leaders_text, topic_of
from simctl.report.scope import scope
from simctl.report.scoreboard import scoreboard
from simctl.report.section import Section
from simctl.report.selection import Selection
from simctl.report.shares import charts
from simctl.tables import Table

_MAX_IN_FULL = 6
_OF_MANY = 3
_OF_CALLS = (
    "Stalls are the W3C's: gaps at least 150 ms longer than usual, and three times as long. Time "
    "frozen counts every overdue picture. Both are the mean in a call{length}. Delay runs from "
    "capture to screen, in the median call."
)


def opening_sections(selection: Selection) -> Iterator[Section]:
    contest, ranked = selection.contest, selection.ranked
    overview = contest.overview
    goals = list(answers_in(overview.folder))
    for number, (text, table) in enumerate(goals):
        yield Section("" if number else "The goal's answer", [text], tables=[table])
    shown = selection.shown(_MAX_IN_FULL if len(ranked) <= _MAX_IN_FULL else _OF_MANY)
    board = scoreboard(contest, shown, selection.has_choices)
    section = Section("The ranking" if goals else "The answer", scoreboard=board)
    if selection.has_choices:
        section.headline = "" if goals else headline(ranked)
        section.findings = list(findings(ranked))
    else:
        section.notes = ["The sweep has one scheme and nothing to choose, so none is ranked."]
    total = len(contest.conditions)
    if selection.has_choices and len(ranked) < total:
        section.notes.append(f"This is from {len(ranked)} of the {total:,} conditions.")
    if any(cell.is_best for block in board.blocks for _, cells in block.rows for cell in cells):
        section.legend.append(
            "The best figure is bold, and so is any that it does not firmly beat."
        )
    if any(each.metric == STALL_TIME for each in ranked[0].rankings):
        section.legend += _about_calls(overview.manifest.points)
    yield section
    if len(shown) < len(ranked):
        every = range(len(ranked[0].rankings))
        places = [at for at in every if not all(is_level(each.rankings[at]) for each in ranked)]
        header = ["", *(topic_of(ranked[0].rankings[at].metric) for at in places)]
        rows = [[each.title, *(leaders_text(each, at) for at in places)] for each in ranked]
        note = f"Only {len(shown)} conditions are shown in full. These are the leaders in each."
        yield Section("", [note], tables=[Table(header, rows, set())])
    yield Section("What it holds for", findings=list(scope(overview)))
    yield Section("Why", charts=list(charts(shown)))


def _about_calls(points: Sequence[StoredPoint]) -> Iterator[str]:
    lengths = {point.call_ms for point in points if point.call_ms}
    yield _OF_CALLS.format(length=f" of {min(lengths) / 1000:.3g} s" if len(lengths) == 1 else "")
    layers = (flatten({"decoder": point.settings.get("decoder")}) for point in points)
    kinds = {layer.get("decoder.concealment.kind") for layer in layers}
    if "freeze" in kinds and len(kinds) > 1:
        yield "A receiver that conceals freezes less, but shows damage: judge it by its quality."
