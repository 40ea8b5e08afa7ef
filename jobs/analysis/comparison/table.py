"""Builds the table of `simctl compare`, which sets every other point against a baseline.

The baseline is a scheme, or one value of a swept key. Each point is compared with its partner: the
baseline's point that is alike in all else.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from codec.metrics.catalogue import PSNR_OF_MEAN_MSE, Metric, bd_names
from jobs.analysis.comparison.baseline import baseline_of
from jobs.analysis.comparison.curves import CurvePoint, curve_difference
from jobs.analysis.comparison.estimate import Group
from jobs.analysis.comparison.overview import (
    RATE_COLUMNS,
    Overview,
    Row,
    SweptValues,
    grouped,
    values_of,
)
from jobs.analysis.comparison.paired import Pair, as_merit, verdict_of_bests
from jobs.analysis.summary import INTERVAL
from jobs.base.errors import StoreError
from jobs.store.samples import Sample, read_samples
from jobs.sweep.call_metrics import DELAY_P50, FROZEN_TIME, STALL_TIME, is_neutral, is_of_pictures
from jobs.sweep.trial_metrics import CLEAN_PSNR

# More bits buy quality, but not less delay or loss, so only these and the pictures' own metrics
# have a BD-rate.
_WITH_CURVES = (PSNR_OF_MEAN_MSE.column, CLEAN_PSNR.column)
# A further metric has these columns too, each after its own name, as in `stall_ms_verdict`.
FURTHER_COLUMNS = (
    *(f"difference{end}" for end in INTERVAL),
    *("verdict", "verdict_holds_for", "reason", "trials_needed"),
)
_TYPES = {
    **dict.fromkeys(
        (
            "baseline_point",
            "verdict",
            "reason",
            "bd_verdict",
            "bd_reason",
            "verdict_holds_for",
            "bd_verdict_holds_for",
        ),
        pa.string(),
    ),
    **dict.fromkeys(("trials", "trials_needed", "averaged"), pa.int64()),
    "interval_trusted": pa.bool_(),
}


def compare(
    overview: Overview,
    baseline: str | float | None = None,
    metric: str = "psnr",
    best_over: Collection[str] = (),
    rate: str = "wire",
    samples: Mapping[str, Sample] | None = None,
    trial_limit: int | None = None,
    across: str | None = None,
) -> pa.Table:
    """Returns a row for each point outside the baseline, with its difference and verdict.

    See `baseline_of` for `baseline` and `across`. With `best_over`, only the best points over those
    keys are compared. If a rate or the quantiser is swept, the rows also get BD-rate and BD-PSNR
    (or its like for another metric), for which `rate` chooses the bit rate on the "wire" or that of
    the "source" coder. Calls are also compared by each of their `call_metrics`.

    Passing `samples` saves reading the trials again, and `trial_limit` says where those end.
    """
    across, value, _ = baseline_of(overview, baseline, across, best_over)
    metric = overview.metric(metric)
    if rate not in ("wire", "source"):
        raise StoreError(f"The rate is wire or source, not {rate}.")
    best_over_keys = list(map(overview.key, best_over))
    overview = overview.best_over(best_over, metric)
    comparer = _Comparer(overview, samples or read_samples(overview.folder, metric), metric)
    baseline_rows = [row for row in overview.rows if row[across] == value]
    others = [row for row in overview.rows if row[across] != value]
    keys = [key for key in overview.keys if key not in best_over_keys]
    if across == "scheme":
        matched_keys = [k for k in keys if _must_match(k, baseline_rows, overview.scheme_keys)]
    else:
        # A scheme that does not sweep the key has nothing to compare.
        schemes = {row["scheme"] for row in overview.rows if row[across] is not None}
        others = [row for row in others if row["scheme"] in schemes]
        matched_keys = [k for k in keys if k != across and _must_match(k, baseline_rows, ())]
        matched_keys.append("scheme")

    rows = comparer.against_partners(others, baseline_rows, matched_keys, best_over_keys)
    names = ["trials", metric, f"baseline_{metric}", *(f"difference{end}" for end in INTERVAL)]
    names += ["verdict", "kbps_wire", "baseline_kbps_wire", "pairing_gain", "baseline_point"]
    last_names = ["interval_trusted", "reason", "trials_needed"]
    if overview.averaged:
        last_names.append("averaged")
    has_curves = is_of_pictures(metric) or metric in _WITH_CURVES
    if has_curves and across not in RATE_COLUMNS and not set(keys).isdisjoint(RATE_COLUMNS):
        for point, figures in comparer.curves(
            others, baseline_rows, keys, matched_keys, f"kbps_{rate}"
        ).items():
            rows[point] |= figures
        names += [name + end for name in bd_names(metric) for end in INTERVAL]
        last_names += ["bd_verdict", "bd_reason", "bd_verdict_holds_for"]
    last_names.append("verdict_holds_for")

    labels = overview.summary.select(["point", "scheme", *overview.keys]).schema
    # The metric may be `kbps_wire`, which every comparison has.
    fields = [*labels, *map(_field, dict.fromkeys(names))]
    fields += [pa.field(f"baseline_{key}", labels.field(key).type) for key in best_over_keys]
    fields += map(_field, last_names)
    for column in (each.column for each in call_metrics(overview) if each.column != metric):
        # The best points were chosen by another metric, so for this one they have no rivals.
        further_samples = read_samples(overview.folder, column, trial_limit)
        further = _Comparer(replace(overview, rivals={}), further_samples, column)
        renamed = {name: name for name in (column, f"baseline_{column}")}
        renamed |= {name: f"{column}_{name}" for name in FURTHER_COLUMNS}
        fields += [_field(name).with_name(new_name) for name, new_name in renamed.items()]
        found = further.against_partners(others, baseline_rows, matched_keys, ())
        for point, figures in found.items():
            rows[point] |= {new_name: figures.get(name) for name, new_name in renamed.items()}
    labelled = [{name: row[name] for name in labels.names} | rows[row["point"]] for row in others]
    return pa.Table.from_pylist(labelled, pa.schema(fields))


def call_metrics(overview: Overview) -> tuple[Metric, ...]:
    """Returns the metrics of quality, stalls and delay, or none if the folder has no calls."""
    if not overview.manifest.has_calls:
        return ()
    return overview.quality_metric, STALL_TIME, FROZEN_TIME, DELAY_P50


def _must_match(key: str, baseline_rows: Sequence[Row], scheme_keys: Collection[str]) -> bool:
    """Returns whether a point and its partner must have the same value of a swept key.

    They need not if the baseline does not use the key: that is, if it has only one value there, and
    that value is unset or the key is swept only by some schemes.
    """
    values = {row[key] for row in baseline_rows}
    return len(values) > 1 or not (key in scheme_keys or values == {None})


def _field(column: str) -> pa.Field:
    return pa.field(column, _TYPES.get(column, pa.float64()))


@dataclass(frozen=True)
class _Comparer:
    """Computes the comparison's columns for one metric, from the trials in `samples`."""

    overview: Overview
    samples: Mapping[str, Sample]
    metric: str

    def against_partners(
        self,
        others: Sequence[Row],
        baseline_rows: Sequence[Row],
        matched_keys: Sequence[str],
        best_over_keys: Sequence[str],
    ) -> dict[str, Row]:
        """Compares each of `others` with its partner, and returns the columns by point id.

        The partner is the first baseline row with the same values of `matched_keys`. A point that
        has no partner gets only its own measurements.
        """
        partners = grouped(baseline_rows, matched_keys)
        rows = {}
        for row in others:
            own_columns = ("trials", self.metric, "kbps_wire", "averaged")
            columns = rows[row["point"]] = {name: row.get(name) for name in own_columns}
            if matches := partners.get(values_of(row, matched_keys)):
                partner = matches[0]
                for name in ("point", "kbps_wire", *best_over_keys):
                    columns[f"baseline_{name}"] = partner[name]
                columns |= self._difference(row, partner)
        return rows

    def curves(
        self,
        others: Sequence[Row],
        baseline_rows: Sequence[Row],
        keys: Sequence[str],
        matched_keys: Sequence[str],
        rate: str,
    ) -> dict[str, Row]:
        """Returns, by point id, the Bjøntegaard columns of the point's rate-distortion curve.

        A curve is the points of a scheme that differ only in a rate key. `rate` names the bit rate
        column.
        """
        keys = [key for key in keys if key not in RATE_COLUMNS]
        matched_keys = [key for key in matched_keys if key not in RATE_COLUMNS]
        partners = grouped(baseline_rows, matched_keys)
        by_point: dict[str, Row] = {}
        for curve in grouped(others, ["scheme", *keys]).values():
            if anchor := partners.get(values_of(curve[0], matched_keys)):
                values = self._averaged_values(curve[0], anchor[0])
                ours = [self._curve_point(row, values, rate) for row in curve]
                theirs = [self._curve_point(row, values, rate) for row in anchor]
                most_candidates = max(
                    len(self.overview.candidates(row)) for row in (*curve, *anchor)
                )
                metric = self.overview.by_column[self.metric]
                figures = curve_difference(ours, theirs, metric, most_candidates)
                by_point |= {row["point"]: figures for row in curve}
        return by_point

    def _difference(self, row: Row, partner: Row) -> Row:
        """Returns the columns of a paired comparison, or none if the two share no trial."""
        values = self._averaged_values(row, partner)
        candidates = self.overview.candidates
        ours = [self._group(each, values) for each in candidates(row)]
        baseline = [self._group(each, values) for each in candidates(partner)]
        if not (pair := Pair.of(ours[0], baseline[0])):
            return {}
        ceiling = self.overview.ceiling(self.metric, *candidates(row), *candidates(partner))
        metric = self.overview.by_column[self.metric]
        if is_neutral(metric):
            verdict = pair.verdict(ceiling).without_merit()
        else:
            ours, baseline = ([as_merit(one, metric) for one in side] for side in (ours, baseline))
            merits = Pair.of(ours[0], baseline[0]) if metric.less_is_better else None
            verdict = verdict_of_bests(merits or pair, ours, baseline, ceiling)
            excess = self.overview.rate_excess
            verdict = verdict.at_rates(excess(row, partner), excess(partner, row))
        return {
            "trials": pair.trials,
            self.metric: pair.ours.value,
            f"baseline_{self.metric}": pair.baseline.value,
            **pair.difference.columns("difference"),
            "verdict": verdict.word,
            "verdict_holds_for": verdict.holds_for,
            "pairing_gain": pair.pairing_gain,
            "interval_trusted": not pair.doubtful,
            "reason": verdict.reason or next((str(each.doubt) for each in pair.doubtful), None),
            "trials_needed": verdict.trials_needed,
            "averaged": len(ours[0].keys() & baseline[0].keys()),
        }

    def _averaged_values(self, *rows: Row) -> list[SweptValues]:
        """Returns the values of the `--mean-over` keys, from the row that averages the most."""
        return max((list(self.overview.points_of(row)) for row in rows), key=len)

    def _group(self, row: Row, values: Sequence[SweptValues]) -> Group:
        """Returns the trials behind a row.

        A scheme that does not sweep the `--mean-over` keys has one point, which is repeated for
        each of the `values`.
        """
        group = self.overview.group(row, self.samples, self.metric)
        return dict.fromkeys(values, group[()]) if () in group else group

    def _curve_point(self, row: Row, values: Sequence[SweptValues], rate: str) -> CurvePoint:
        points, group = self.overview.points_of(row), self._group(row, values)
        return CurvePoint({key: points.get(key, row)[rate] for key in group}, dict(group))
