"""Chooses which conditions and points a report shows, where it cannot show them all."""

from collections.abc import Sequence
from functools import cached_property

from jobs.analysis.comparison.overview import Row, grouped
from jobs.analysis.comparison.ranking import MAX_CHOICES, Contest
from jobs.base.errors import StoreError
from jobs.store.manifest import find_point
from simctl.plots.style import evenly
from simctl.report.standings import Standing, name_of, ranked_metrics, standing_of

_MAX_RANKED = 100
_MAX_PANELS = 6
# So many points stand side by side in one trial, or else one for each scheme.
_SIDE_BY_SIDE = 4


class Selection:
    """The conditions that are ranked, the few that are shown in full, and the one of the video.

    That last one has middling damage, unless the user names a point in it. Under `--mean-over` the
    rows are means, while a single trial belongs to one trace and clip.
    """

    def __init__(self, contest: Contest, point: str | None) -> None:
        self.contest = contest
        self._overview = overview = contest.overview
        self._point = point and find_point(overview.manifest, point, overview.folder).point
        self.has_choices = any(len(rows) > 1 for rows in contest.conditions)
        self._metrics = ranked_metrics(contest)
        self._featured = self._named() if point else _middling(contest.conditions)

    @cached_property
    def ranked(self) -> list[Standing]:
        """Each condition's standing. With nothing to choose, one standing lists the conditions."""
        conditions = self.contest.conditions
        if not self.has_choices:
            return [self._standing(evenly(self._overview.rows, MAX_CHOICES))]
        return [self._standing(rows) for rows in evenly(conditions, _MAX_RANKED)]

    @cached_property
    def featured(self) -> Standing:
        return self._standing(self._featured)

    def shown(self, most: int) -> list[Standing]:
        """Returns so many standings, the featured one among them."""
        if len(self.ranked) <= most or not self.has_choices:
            return self.ranked
        titles = [each.title for each in self.ranked]
        places = evenly(range(len(titles)), most)
        if self.featured.title in titles:
            at = titles.index(self.featured.title)
            places[min(range(most), key=lambda index: abs(places[index] - at))] = at
        return [self.ranked[at] for at in places]

    def side_by_side(self) -> tuple[list[Row], str]:
        """Returns the points whose single trials are shown, and their condition in words."""
        overview = self._overview
        schemes = {row["scheme"] for row in self._featured}
        rows = self.featured.leading(max(len(schemes), _SIDE_BY_SIDE))
        named = [row for row in self._featured if self._has_point(row)]
        rows = [*named, *(row for row in rows if row not in named)][: len(rows)] or self._featured
        members = [overview.points_of(row) for row in rows]
        # A scheme that does not sweep the keys of the mean has one point, which goes with any.
        by_values = [
            [point for own in members if (point := own.get(values) or own.get(()))]
            for values in max(members, key=len)
        ]
        with_named = (each for each in by_values if each[0]["point"] == self._point)
        points = next(with_named, None) or _middling(by_values)
        keys = [*self.contest.condition_keys, *overview.averaged]
        return points, name_of(self.contest, points[0], keys)

    def by_scheme(self) -> dict[str, list[Row]]:
        """Returns each scheme's best point in a few conditions, by the condition in words."""
        overview, contest = self._overview, self.contest
        one_value = {*contest.chosen, *overview.scheme_keys}
        best = overview.best_over(one_value.difference(overview.averaged), self._metrics[0].column)
        points = [point for row in best.rows for point in best.points_of(row).values()]
        keys = overview.varying({*overview.keys, *overview.averaged} - one_value, points)
        keys = [key for key in (*overview.keys, *overview.averaged) if key in keys]
        groups = evenly(_damaged(list(grouped(points, keys).values())), _MAX_PANELS)
        return {name_of(contest, rows[0], keys): rows for rows in groups}

    def _standing(self, rows: Sequence[Row]) -> Standing:
        return standing_of(self.contest, rows, self._metrics)

    def _has_point(self, row: Row) -> bool:
        return any(each["point"] == self._point for each in self._overview.points_of(row).values())

    def _named(self) -> list[Row]:
        for rows in self.contest.conditions:
            if any(map(self._has_point, rows)):
                return rows
        raise StoreError(f"Point {self._point} has no trials yet.")


def _damage(rows: Sequence[Row]) -> float:
    """Returns by how many dB these rows lie below their clean decodes, on average."""
    return float(sum(abs(row["psnr_y_clean"] - row["psnr_y"]) for row in rows) / len(rows))


def _damaged(conditions: list[list[Row]]) -> list[list[Row]]:
    return list(filter(_damage, conditions)) or conditions


def _middling(conditions: list[list[Row]]) -> list[Row]:
    damaged = sorted(_damaged(conditions), key=_damage)
    return damaged[len(damaged) // 2]
