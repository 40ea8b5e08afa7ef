"""Every other scheme against a baseline: a row for each of their points."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from jobs.analysis.comparison.curves import CurvePoint, bd_names, curve_difference
from jobs.analysis.comparison.estimate import Group
from jobs.analysis.comparison.overview import (
    RATE_COLUMNS,
    Overview,
    Row,
    Values,
    grouped,
    values_of,
)
from jobs.analysis.comparison.paired import Pair, verdict_of_bests
from jobs.base.errors import StoreError
from jobs.store.samples import Sample, read_samples

_INTERVAL = ("", "_low", "_high")
_TYPES = {
    **dict.fromkeys(
        ("baseline_point", "verdict", "reason", "bd_verdict", "bd_reason"), pa.string()
    ),
    **dict.fromkeys(("trials", "trials_needed", "averaged"), pa.int64()),
    "interval_trusted": pa.bool_(),
}


def compare(
    overview: Overview,
    baseline: str | None = None,
    metric: str = "psnr",
    best_over: Collection[str] = (),
    rate: str = "wire",
    samples: Mapping[str, Sample] | None = None,
) -> pa.Table:
    """`rate` is the one that Bjøntegaard's figures take. `samples` spare reading the trials."""
    baseline, metric = overview.scheme(baseline), overview.metric(metric)
    if len(overview.schemes) == 1:
        raise StoreError(
            f"{overview.folder} has only the scheme {baseline}, and nothing to compare."
        )
    if rate not in ("wire", "source"):
        raise StoreError(f"The rate is wire or source, not {rate}.")
    chosen, overview = list(map(overview.key, best_over)), overview.best_over(best_over, metric)
    judge = _Judge(overview, samples or read_samples(overview.folder, metric), metric)
    anchors = [row for row in overview.rows if row["scheme"] == baseline]
    others = [row for row in overview.rows if row["scheme"] != baseline]
    keys = [key for key in overview.keys if key not in chosen]
    binding = [key for key in keys if _binds(key, anchors, overview.scheme_keys)]

    rows = judge.against_partners(others, anchors, binding, chosen)
    names = ["trials", metric, f"baseline_{metric}", *(f"difference{end}" for end in _INTERVAL)]
    names += ["verdict", "kbps_wire", "baseline_kbps_wire", "pairing_gain", "baseline_point"]
    # These come last, so that the columns of the first release keep their places.
    later = ["interval_trusted", "reason", "trials_needed", *["averaged"] * bool(overview.averaged)]
    if not set(keys).isdisjoint(RATE_COLUMNS):
        for point, figures in judge.curves(others, anchors, keys, binding, f"kbps_{rate}").items():
            rows[point] |= figures
        names += [name + end for name in bd_names(metric) for end in _INTERVAL]
        later += ["bd_verdict", "bd_reason"]

    labels = overview.summary.select(["point", "scheme", *overview.keys]).schema
    fields = [*labels, *map(_field, names)]
    fields += [pa.field(f"baseline_{key}", labels.field(key).type) for key in chosen]
    labelled = [{name: row[name] for name in labels.names} | rows[row["point"]] for row in others]
    return pa.Table.from_pylist(labelled, pa.schema([*fields, *map(_field, later)]))


def _binds(key: str, anchors: Sequence[Row], scheme_keys: Collection[str]) -> bool:
    """Whether a partner must have the same value. Not if the baseline has no use for the key."""
    values = {row[key] for row in anchors}
    return len(values) > 1 or not (key in scheme_keys or values == {None})


def _field(column: str) -> pa.Field:
    return pa.field(column, _TYPES.get(column, pa.float64()))


@dataclass(frozen=True)
class _Judge:
    overview: Overview
    samples: Mapping[str, Sample]
    metric: str

    def against_partners(
        self,
        others: Sequence[Row],
        anchors: Sequence[Row],
        binding: Sequence[str],
        chosen: Sequence[str],
    ) -> dict[str, Row]:
        """By point. One without a partner has only its own figures."""
        partners, rows = grouped(anchors, binding), {}
        for row in others:
            own = ("trials", self.metric, "kbps_wire", "averaged")
            found = rows[row["point"]] = {name: row.get(name) for name in own}
            for partner in partners.get(values_of(row, binding), ())[:1]:
                for name in ("point", "kbps_wire", *chosen):
                    found[f"baseline_{name}"] = partner[name]
                found |= self._difference(row, partner)
        return rows

    def curves(
        self,
        others: Sequence[Row],
        anchors: Sequence[Row],
        keys: Sequence[str],
        binding: Sequence[str],
        rate: str,
    ) -> dict[str, Row]:
        """By point, the figures of its whole curve."""
        keys, binding = ([k for k in each if k not in RATE_COLUMNS] for each in (keys, binding))
        partners, found = grouped(anchors, binding), dict[str, Row]()
        for curve in grouped(others, ["scheme", *keys]).values():
            if anchor := partners.get(values_of(curve[0], binding)):
                values = self._values(curve[0], anchor[0])
                ours, theirs = (
                    [self._curve_point(row, values, rate) for row in rows]
                    for rows in (curve, anchor)
                )
                most = max(len(self.overview.candidates(row)) for row in (*curve, *anchor))
                figures = curve_difference(ours, theirs, self.metric, most)
                found |= {row["point"]: figures for row in curve}
        return found

    def _difference(self, row: Row, partner: Row) -> Row:
        values, candidates = self._values(row, partner), self.overview.candidates
        ours, baseline = (
            [self._group(each, values) for each in candidates(best)] for best in (row, partner)
        )
        if not (pair := Pair.of(ours[0], baseline[0])):
            return {}
        ceiling = self.overview.ceiling(self.metric, *candidates(row), *candidates(partner))
        verdict = verdict_of_bests(pair, ours, baseline, ceiling)
        return {
            "trials": pair.trials,
            self.metric: pair.ours.value,
            f"baseline_{self.metric}": pair.baseline.value,
            **pair.difference.columns("difference"),
            "verdict": verdict.word,
            "pairing_gain": pair.pairing_gain,
            "interval_trusted": not pair.doubtful,
            "reason": verdict.reason or next((str(each.doubt) for each in pair.doubtful), None),
            "trials_needed": verdict.trials_needed,
            "averaged": len(ours[0].keys() & baseline[0].keys()),
        }

    def _values(self, *rows: Row) -> list[Values]:
        """What a mean is over, in whichever of these rows has the most."""
        return max((list(self.overview.points_of(row)) for row in rows), key=len)

    def _group(self, row: Row, values: Sequence[Values]) -> Group:
        """A scheme that does not sweep the key of a mean is set against each of its `values`."""
        group = self.overview.group(row, self.samples)
        return dict.fromkeys(values, group[()]) if () in group else group

    def _curve_point(self, row: Row, values: Sequence[Values], rate: str) -> CurvePoint:
        points, group = self.overview.points_of(row), self._group(row, values)
        return CurvePoint({key: points.get(key, row)[rate] for key in group}, dict(group))
