"""Finds how much of the error around it each cell takes over, from its motion and the probes."""

import math

import numpy as np

from codec.base.arrays import Flags, Floats, Record, Records
from codec.base.jit import inline, kernel
from codec.model.macroblock import INTRA
from jobs.trials.predictions.damage.cells import OVERLAPPED, Cells, Energies
from jobs.trials.predictions.damage.probes import Probed

# An intra macroblock is first taken to copy this share of its error from the left, and the rest
# from the picture before, since its mode may be only an estimate.
_INTRA_SHARE = 0.95
# There are hardly more probes than weights, so the fit stops early, near what the motion says.
_ROUNDS = 3
# Where the probes have less than this share of their mean energy, they say little of a cell.
_FAINT_SHARE = 0.05
# Along a row of intra macroblocks, a larger weight would multiply out of all bounds.
_MAX_LEFT_WEIGHT = 1.2
# An error that grows faster than this in a whole picture has some other cause.
_MAX_GAIN = 2.0
# At a correlation of -1, rounding could make an energy negative.
_MAX_CORRELATION = 0.99


def fit_picture(
    picture: Record, cells: Records, layout: Cells, before: Probed, now: Probed, is_used: Flags
) -> tuple[float, float]:
    """Fills in a `PICTURE` and its `cells`, from the probes in it and in the anchor `before` it.

    `is_used` flags the probes to go by. It returns how much of the anchor's energy their
    concealment kept, and how much there was.
    """
    cells["guided_cost"] = now.guided_costs
    cells["blind_cost"] = now.blind_costs
    _follow_motion(now.macroblocks, layout, cells)
    is_used = is_used[:, np.newaxis]
    if picture["is_key"]:
        cells["weights"] = 0
    else:
        counts = is_used & ~now.is_concealed
        _fit_weights(cells, before.energies, now.energies, counts, np.empty(len(is_used)))
    bounds = np.sqrt(before.energies * now.guided_costs)
    for name, was_concealed in (("burst_correlation", True), ("correlation", False)):
        among = is_used & (before.is_concealed == was_concealed)
        correlation = now.products[among].sum() / (bounds[among].sum() + 1)
        picture[name] = min(max(correlation, -_MAX_CORRELATION), _MAX_CORRELATION)
    is_lost = now.is_concealed & is_used
    kept = now.energies - now.guided_costs - 2 * now.products
    return kept[is_lost].sum(), before.energies[is_lost].sum()


@kernel
def _follow_motion(macroblocks: Records, cells: Cells, picture: Records) -> None:
    """Sets each cell's segment and sources, and its weights as if no error ever faded."""
    across = len(macroblocks) // cells.rows
    for number in range(len(picture)):
        row, column = divmod(number, cells.columns)
        first = row * across + column * cells.span
        count = min(cells.span, across - column * cells.span)
        vx = vy = intra = 0.0
        for macroblock in macroblocks[first : first + count]:
            intra += macroblock.mode == INTRA
            for block in range(4):
                vx += macroblock.vx[block]
                vy += macroblock.vy[block]
        # A macroblock has four vectors, and is 32 half pixels wide.
        x = column + vx / (128 * count * cells.span)
        y = row + vy / (128 * count)
        cell = picture[number]
        cell.segment = macroblocks[first].segment
        from_left = _INTRA_SHARE * intra / count
        cell.weights[OVERLAPPED] = from_left if column else 0
        for source in range(OVERLAPPED):
            left, top = math.floor(x) + source % 2, math.floor(y) + source // 2
            cell.overlaps[source] = (1 - abs(x - left)) * (1 - abs(y - top))
            cell.weights[source] = cell.overlaps[source] * (1 - from_left)
            left, top = min(max(left, 0), cells.columns - 1), min(max(top, 0), cells.rows - 1)
            cell.sources[source] = top * cells.columns + left


@inline
def _offered(
    cell: Record, number: int, source: int, probe: int, before: Energies, after: Energies
) -> float:
    """Returns a probe's energy in one of a cell's sources, or else to its left."""
    if source < OVERLAPPED:
        return float(before[probe, cell.sources[source]])
    return float(after[probe, max(number - 1, 0)])


@inline
def _taken(cell: Record, number: int, probe: int, before: Energies, after: Energies) -> float:
    """Returns the energy that a cell should have in a probe, by its weights."""
    energy = 0.0
    for source in range(OVERLAPPED + 1):
        energy += cell.weights[source] * _offered(cell, number, source, probe, before, after)
    return energy


@inline
def _gain(picture: Records, before: Energies, after: Energies, counts: Flags) -> float:
    """Returns the ratio of the probes' energy to what the weights give, in the whole picture."""
    measured = expected = 1.0
    for probe in range(len(after)):
        for number in range(len(picture)):
            if counts[probe, number]:
                measured += after[probe, number]
                expected += _taken(picture[number], number, probe, before, after)
    return min(measured / expected, _MAX_GAIN)


@kernel
def _fit_weights(
    picture: Records, before: Energies, after: Energies, counts: Flags, ratios: Floats
) -> None:
    """Corrects the cells' weights, so that they turn the probes' energies `before` into `after`.

    Those are indexed [probe, cell], and a probe is used only where it `counts`. Each round is a
    step of Richardson and Lucy's method, which keeps the weights positive. `ratios` is room for a
    number for each probe.
    """
    faint = 1 + _FAINT_SHARE * after.mean()
    gain = _gain(picture, before, after, counts)
    for number in range(len(picture)):
        cell = picture[number]
        for source in range(OVERLAPPED):
            cell.weights[source] *= gain
        for _ in range(_ROUNDS):
            for probe in range(len(after)):
                expected = _taken(cell, number, probe, before, after)
                ratios[probe] = (after[probe, number] + faint) / (expected + faint)
            for source in range(OVERLAPPED + 1):
                corrected = offered = faint
                for probe in range(len(after)):
                    energy = _offered(cell, number, source, probe, before, after)
                    energy *= counts[probe, number]
                    corrected += ratios[probe] * energy
                    offered += energy
                cell.weights[source] *= corrected / offered
        cell.weights[OVERLAPPED] = min(cell.weights[OVERLAPPED], _MAX_LEFT_WEIGHT)
    # Even a slight bias would add up over the pictures.
    gain = _gain(picture, before, after, counts)
    for cell in picture:
        for source in range(OVERLAPPED + 1):
            cell.weights[source] *= gain
