"""Explains a ranking by stacked bars: where quality was lost, where the bits went, why it froze."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from codec.metrics.catalogue import has_perfect_clean_decode
from jobs.analysis.comparison.overview import Row
from jobs.sweep.call_metrics import FREEZE_CAUSES, FROZEN_TIME
from simctl.plots.style import COLOURS
from simctl.report.standings import Standing

_RATES = {
    "parity": "kbps_parity",
    "retransmissions": "kbps_retransmitted",
    "padding": "kbps_padding",
}


class Part(NamedTuple):
    name: str
    colour: str
    figure: str
    # In per cent of the chart's longest bar.
    width: float


class Bar(NamedTuple):
    name: str
    total: str
    parts: list[Part]


class Chart(NamedTuple):
    """The bars of one quantity, by the title of their condition."""

    title: str
    caption: str
    bars: dict[str, list[Bar]]


# Returns the named parts of a row's bar, given all the rows of its condition.
_Split = Callable[[Row, Sequence[Row]], dict[str, float]]


def charts(standings: Sequence[Standing]) -> Iterator[Chart]:
    """Yields each chart that these conditions have figures for."""
    rows = [row for each in standings for row in each.rankings[0].rows]
    if not has_perfect_clean_decode(rows) and (bars := _bars(standings, _quality_lost, "dB", 2)):
        caption = (
            "The PSNR that each lacks, against the best encoding here with nothing lost. What a "
            "scheme spends on protection shows as coarser coding."
        )
        yield Chart("Where the quality went", caption, bars)
    if bars := _bars(standings, _bits, "kbit/s", 0):
        yield Chart("Where the bits went", "The mean rate on the wire.", bars)
    if bars := _bars(standings, _freezes, "ms", 0):
        caption = (
            "The mean time in a call for which a picture was overdue, by what held it up. A wait "
            "for a key or recovery picture follows from the other causes."
        )
        yield Chart("Why pictures froze", caption, bars)


def _quality_lost(row: Row, rows: Sequence[Row]) -> dict[str, float]:
    best = max(each["psnr_y_clean"] for each in rows)
    clean = max(row["psnr_y_clean"], row["psnr_y"])
    return {"coarser coding": best - clean, "damage and freezes": clean - row["psnr_y"]}


def _bits(row: Row, _: Sequence[Row]) -> dict[str, float]:
    if any(row.get(column) is None for column in _RATES.values()):
        # The first release did not count these apart.
        return {"video": row["kbps_source"], "all else": row["kbps_wire"] - row["kbps_source"]}
    extras = {name: row[column] for name, column in _RATES.items()}
    headers = row["kbps_wire"] - row["kbps_source"] - sum(extras.values())
    return {"video": row["kbps_source"], "headers": max(headers, 0), **extras}


def _freezes(row: Row, _: Sequence[Row]) -> dict[str, float]:
    times = {cause.title: max(row.get(cause.column) or 0, 0) for cause in FREEZE_CAUSES}
    # Predictions correct each mean by itself, and older trials have no causes.
    scale = (row.get(FROZEN_TIME.column) or 0) / (sum(times.values()) or math.inf)
    has_causes = row.get(FREEZE_CAUSES[0].column) is not None
    return {title: scale * time for title, time in times.items() if has_causes}


def _bars(
    standings: Sequence[Standing], split: _Split, unit: str, digits: int
) -> dict[str, list[Bar]]:
    """Returns each condition's bars, on one scale, or nothing if they would all be empty."""
    found = {
        each.title: [
            (each.names[row["point"]], parts)
            for row in each.leading()
            if (parts := split(row, each.rankings[0].rows))
        ]
        for each in standings
    }
    totals = (sum(parts.values()) for bars in found.values() for _, parts in bars)
    if round(longest := max(totals, default=0), digits) <= 0:
        return {}

    def bar(name: str, parts: dict[str, float]) -> Bar:
        shown = [
            Part(part, colour, f"{value:,.{digits}f}", 100 * value / longest)
            for (part, value), colour in zip(parts.items(), COLOURS, strict=False)
            if round(value, digits) > 0
        ]
        return Bar(name, f"{sum(parts.values()):,.{digits}f} {unit}", shown)

    drawn = {title: [bar(*each) for each in bars] for title, bars in found.items() if bars}
    figures = {
        frozenset((each.name, *(part[:3] for part in each.parts)) for each in bars)
        for bars in drawn.values()
    }
    if len(figures) == 1 < len(drawn):
        return {"In each of these conditions": next(iter(drawn.values()))}
    return drawn
