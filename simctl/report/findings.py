"""Writes the sentences with which a report opens: which choice is best, where, and by how much."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.paired import EQUAL
from jobs.analysis.comparison.ranking import Ranking
from jobs.sweep.call_metrics import DELAY_P50, DELAY_P95, FROZEN_TIME, STALL_TIME, is_of_pictures
from simctl.report.standings import Standing

_TOPICS = {
    STALL_TIME: "Stalls",
    FROZEN_TIME: "Time frozen",
    DELAY_P50: "Median delay",
    DELAY_P95: "Delay, 95th percentile",
}
_MAX_LISTED = 3
_MAX_SENTENCES = 4
_NOTABLE_EXTRA_RATE = 0.05


class Finding(NamedTuple):
    topic: str
    lines: list[str]


def topic_of(metric: Metric) -> str:
    """Returns a metric's name for a heading."""
    title = metric.title[0].upper() + metric.title[1:] if not metric.plugin else metric.title
    return _TOPICS.get(metric) or (f"Quality, {metric.title}" if _is_quality(metric) else title)


def headline(standings: Sequence[Standing]) -> str:
    """Returns a sentence on the choice that nothing beats, or says that there is none."""
    contested = [each for each in standings if len(each.names) > 1]
    # Where nothing is beaten, being unbeaten says nothing.
    decided = [each for each in contested if any(len(r.best) < len(r.rows) for r in each.rankings)]
    if not decided:
        return "No choice is firmly ahead of another in these trials."
    if len(decided) == len(contested):
        return _winner(decided, " in every condition" * (len(decided) > 1))
    text = _winner(decided, f" in {len(decided)} of {len(contested)} conditions")
    return f"{text} In {len(contested) - len(decided)}, no choice is firmly ahead."


def _winner(contested: Sequence[Standing], everywhere: str) -> str:
    count = len(contested[0].rankings)
    on_all = " on every count" if count > 1 else ""
    unbeaten = _always_best(contested, range(count))
    if len(unbeaten) == 1:
        return f"{_listed(unbeaten)} wins{everywhere}: it alone is unbeaten{on_all}."
    if unbeaten:
        return f"{_listed(unbeaten)} lead{on_all}{everywhere}, and cannot be told apart."
    metrics = [each.metric for each in contested[0].rankings]
    leads = [
        f"{_listed(names)} on {metric.title if not at else _TOPICS[metric].lower()}"
        for at, metric in enumerate(metrics)
        if not at or metric in (STALL_TIME, DELAY_P50)
        if 0 < len(names := _always_best(contested, [at])) < len(contested[0].names)
    ]
    if leads:
        return f"No choice wins on every count. Unbeaten{everywhere}: {'; '.join(leads)}."
    title = metrics[0].title
    with_leaders = [each for each in contested if len(_best(each, 0)) < len(each.names)]
    leaders = Counter(name for each in with_leaders or contested for name in _best(each, 0))
    [(name, wins)] = leaders.most_common(1)
    return (
        f"The best choice depends on the conditions. {_listed([name])} leads or ties on {title} "
        f"most often, in {wins} of {len(contested)}."
    )


def findings(standings: Sequence[Standing]) -> Iterator[Finding]:
    """Yields what leads on each metric, with the conditions that have the same leaders together."""
    contested = [each for each in standings if len(each.names) > 1]
    for at, ranking in enumerate(contested[0].rankings if contested else ()):
        by_leaders: dict[tuple[str, ...], list[Standing]] = {}
        for each in (each for each in contested if each.rankings[at].rows):
            leaders = _best(each, at)
            is_open = len(leaders) == len(each.names)
            by_leaders.setdefault(() if is_open else tuple(sorted(leaders)), []).append(each)
        groups = sorted(by_leaders.items(), key=lambda item: (not item[0], -len(item[1])))
        lines = [_where(each[1], len(contested)) + _sentence(*each, at) for each in groups]
        if len(groups) > _MAX_SENTENCES:
            lines = _tally(by_leaders, len(contested))
        yield Finding(topic_of(ranking.metric), [line[0].upper() + line[1:] for line in lines])


def _tally(by_leaders: Mapping[tuple[str, ...], Sequence[Standing]], total: int) -> list[str]:
    """Returns a sentence on how often each of the commonest leaders leads."""
    counts = Counter(name for names, group in by_leaders.items() for name in names * len(group))
    lines = [
        f"{_listed([name])} leads in {count} of {total} conditions, "
        f"{len(by_leaders.get((name,), ())) or 'none'} of them alone."
        for name, count in counts.most_common(_MAX_LISTED)
    ]
    if undecided := by_leaders.get(()):
        lines.append(f"No choice is firmly ahead in {len(undecided)}.")
    return lines


def leaders_text(standing: Standing, at: int) -> str:
    """Returns the leaders of one of a condition's rankings, and the best figure, for a cell."""
    ranking, leaders = standing.rankings[at], _best(standing, at)
    if not leaders:
        return "-"
    best = _amount(ranking.metric, ranking.rows[0][ranking.metric.column])
    if 1 < len(leaders) == len(standing.names):
        return f"all {best}" if is_level(ranking) else "no firm leader"
    return f"{_listed(leaders, quotes=False)}: {best}"


def _sentence(leaders: Sequence[str], group: Sequence[Standing], at: int) -> str:
    rankings = [each.rankings[at] for each in group]
    metric = rankings[0].metric
    best = _amount(metric, *(row[metric.column] for each in rankings for row in each.best))
    if not leaders:
        if all(map(is_level, rankings)):
            return f"all have {best}."
        return "no choice is firmly ahead."
    if len(leaders) > 1:
        return f"{_listed(leaders)} share the lead, at {best}."
    text = f"{_listed(leaders)} is best, at {best}"
    if contested := [each for each in rankings if len(each.rows) > 1]:
        gaps = (abs(e.rows[0][metric.column] - e.rows[1][metric.column]) for e in contested)
        seconds = {
            each.names[row["point"]] for each in group for row in each.rankings[at].rows[1:2]
        }
        way = "less" if metric.less_is_better else "more"
        text += f", which is {_amount(metric, *gaps)} {way} than "
        text += _listed([*seconds]) if len(seconds) == 1 else "the next"
        extra = max(e.rows[0]["kbps_wire"] / (e.rows[1]["kbps_wire"] or 1) - 1 for e in contested)
        if extra > _NOTABLE_EXTRA_RATE:
            text += f", for {'up to ' * (len(contested) > 1)}{100 * extra:.0f} % more bits"
    return f"{text}."


def is_level(ranking: Ranking) -> bool:
    """Returns whether all its choices have one figure."""
    values = {row[ranking.metric.column] for row in ranking.rows}
    return len(values) == 1 or all(lead.word == EQUAL for lead in ranking.leads)


def _best(standing: Standing, at: int) -> list[str]:
    return [standing.names[row["point"]] for row in standing.rankings[at].best]


def _always_best(standings: Sequence[Standing], rankings: Sequence[int]) -> list[str]:
    """Returns the choices that are firmly beaten in none of these rankings of any condition."""
    first, *others = (_best(each, at) for each in standings for at in rankings)
    return [name for name in first if all(name in best for best in others if best)]


def _where(group: Sequence[Standing], total: int) -> str:
    """Returns the words that begin a sentence on these conditions, of so many in all."""
    if len(group) == total:
        return "In every condition, " if total > 1 else ""
    titles = [each.title for each in group]
    if len(group) > (1 if "," in titles[0] else _MAX_LISTED):
        return f"In {len(group)} of {total} conditions, "
    return f"With {_listed(titles, quotes=False)}, "


def _listed(names: Sequence[str], quotes: bool = True) -> str:
    """Joins names for a sentence, where quotes keep one such as `none` from reading as a word.

    >>> _listed(["a", "b", "c"]), _listed(["a", "b", "c", "d", "e"], quotes=False)
    ('“a”, “b” and “c”', 'a, b and 3 others')
    """
    names = [f"“{name}”" if quotes else name for name in names]
    if len(names) > _MAX_LISTED:
        names = [*names[: _MAX_LISTED - 1], f"{len(names) - _MAX_LISTED + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _amount(metric: Metric, *values: float) -> str:
    """Returns a value, or the range of several, with its unit."""
    digits = 0 if metric.unit == "ms" and not 0 < max(values) < 10 else metric.digits
    ends = dict.fromkeys(f"{value:,.{digits}f}" for value in (min(values), max(values)))
    return f"{' to '.join(ends)} {metric.unit}".rstrip()


def _is_quality(metric: Metric) -> bool:
    return is_of_pictures(metric.column) or metric.column.startswith("psnr_y")
