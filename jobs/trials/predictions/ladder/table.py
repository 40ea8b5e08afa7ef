"""Gathers the measurements of a ladder's rungs into arrays, and reads between the rungs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from channel.jit import network_step
from codec.base.arrays import Floats, Integers, Planes, Records
from codec.model.bitstream import Bitstream
from codec.model.layers import pattern_of
from codec.video.size import Size
from jobs.trials.predictions.ladder.rate_control import AIMED_FULLNESS, fullness_over_time
from jobs.trials.predictions.ladder.rungs import LOWEST_BITRATE, MEASUREMENT, LadderRecipe

# These are the quantities of `Table.values`. The least bits are those at the highest quantiser, the
# fullness is that of rate control's buffer, and the errors at each of the `LAGS` come last.
LOG_BITS, LOG_LEAST_BITS, LOG_SEGMENTS, QP, FULLNESS, LOG_ERRORS = range(6)
# The trend of the last two rungs is followed for no more than so many levels.
_REACH = 2.0


class Table(NamedTuple):
    """What each picture came to at each size and rate. Logarithms are to base 2."""

    # This is indexed [size, picture, level, quantity]. Bits are divided by their layer's gain.
    values: Planes
    heights: Integers
    # The temporal layer at each place of the pattern, and each layer's mean size over that of all.
    layers: Integers
    layer_gains: Floats
    grey_errors: Floats


def table_of(recipe: LadderRecipe, streams: Sequence[Bitstream]) -> Table:
    """Returns the table of a ladder, given the stream of each of its parts."""
    measured = np.array([np.frombuffer(bytes(each), MEASUREMENT) for each in streams])
    gains = _layer_gains(measured[:, 1:], recipe.encoder.temporal_layers)
    by_size: dict[Size, dict[int, Records]] = {}
    for rung, each in zip(recipe.rungs, measured, strict=True):
        by_size.setdefault(rung.size, {})[rung.level] = each
    period = float(1 / recipe.clip_frame_rate)
    return Table(
        np.array([_values_of_size(rungs, gains, period) for rungs in by_size.values()]),
        np.array([size.height for size in by_size]),
        np.array(pattern_of(len(gains)).layers),
        gains,
        measured[0]["grey_error"].astype(np.float64),
    )


def _layer_gains(measured: Records, layer_count: int) -> Floats:
    """Returns each layer's mean size over that of all, in the rungs that dropped nothing."""
    whole = measured[(measured["bits"] > 0).all(axis=1)]
    totals = np.maximum(whole["bits"].sum(axis=1, keepdims=True), 1)
    relative = (whole["bits"] / totals * whole.shape[1]).ravel()
    layers = whole["temporal_layer"].ravel()
    # One more picture of the mean size in each layer keeps a very short clip from having none.
    sums = np.bincount(layers, relative, layer_count) + 1
    gains: Floats = sums / (np.bincount(layers, minlength=layer_count) + 1)
    return gains


def _values_of_size(rungs: Mapping[int, Records], gains: Floats, period: float) -> Planes:
    """Returns the values at every level. One that has no rung has the means of its neighbours."""
    coded = np.flatnonzero(rungs[0]["bits"])
    # Some options make an encoder drop pictures even in the lowest rung. The last coded stands in.
    lowest = rungs[0][coded[coded.searchsorted(np.arange(len(rungs[0])), "right") - 1]]
    own = {
        level: _values_of_rung(measured, LOWEST_BITRATE * 2**level, lowest, gains, period)
        for level, measured in rungs.items()
    }
    levels = [own[n] if n in own else (own[n - 1] + own[n + 1]) / 2 for n in range(max(own) + 1)]
    return np.stack(levels, axis=1, dtype=np.float32)


def _values_of_rung(
    measured: Records, bitrate: float, lowest: Records, gains: Floats, period: float
) -> Floats:
    """Returns a rung's values, indexed [picture, quantity].

    Rate control had no choice in a picture that has the highest quantiser, was dropped, or follows
    a drop. Such a picture counts as the lowest rung's, but with the bits that it was meant to have.
    """
    highest_qp = lowest["qp"].max()
    is_coded = measured["bits"] > 0
    is_free = np.append(True, is_coded[1:] & is_coded[:-1] & (measured["qp"][1:] < highest_qp))
    filled: Records = np.where(is_free, measured, lowest)
    bits = np.where(is_free, filled["bits"] / gains[filled["temporal_layer"]], bitrate * period)
    least = np.where(
        lowest["qp"] == highest_qp, lowest["bits"] / gains[lowest["temporal_layer"]], 1
    )
    fullness = fullness_over_time(period - measured["bits"] / bitrate)
    logarithms = np.log2([bits, least, filled["segments"]])
    others = filled["qp"], np.where(is_free, fullness, AIMED_FULLNESS)
    return np.column_stack([*logarithms, *others, np.log2(filled["errors"] + 1)])


@network_step
def value_at(rungs: Planes, level: float, quantity: int) -> float:
    """Returns a quantity at any level, from one picture's values at each whole level."""
    top = len(rungs) - 1
    level = min(max(level, -_REACH), top + _REACH)
    below = min(max(int(level), 0), top - 1)
    low, high = rungs[below, quantity], rungs[below + 1, quantity]
    return float(low + (level - below) * (high - low))
