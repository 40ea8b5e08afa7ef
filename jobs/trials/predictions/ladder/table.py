"""Gathers the measurements of a ladder's rungs into arrays, and reads between the rungs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channel.jit import network_step
from codec.base.arrays import Floats, Integers, Planes, Records
from codec.model.bitstream import Bitstream
from codec.model.layers import pattern_of
from jobs.trials.predictions.ladder.buffer import BufferRules, fullness_over_time
from jobs.trials.predictions.ladder.rungs import MEASUREMENT, LadderRecipe, Rung

# These are the quantities of `Table.values`. The errors at each of the `LAGS` come last.
LOG_BITS, LOG_SEGMENTS, QP, FULLNESS, LOG_ERRORS = range(5)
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


def table_of(recipe: LadderRecipe, streams: Sequence[Bitstream], buffer: BufferRules) -> Table:
    """Returns the table of a ladder, given the stream of each of its parts."""
    measured = np.array([np.frombuffer(bytes(each), MEASUREMENT) for each in streams])
    gains = _layer_gains(measured[:, 1:], recipe.encoder.temporal_layers)
    sizes = list(dict.fromkeys(rung.size for rung in recipe.rungs))
    values = []
    for size in sizes:
        own = {
            rung.level: _values_of(rung, each, gains, buffer)
            for rung, each in zip(recipe.rungs, measured, strict=True)
            if rung.size == size
        }
        # Where a size has rungs only at every second level, the others are the means.
        levels = [
            own[level] if level in own else (own[level - 1] + own[level + 1]) / 2
            for level in range(max(own) + 1)
        ]
        values.append(np.stack(levels, axis=1))
    return Table(
        np.array(values),
        np.array([size.height for size in sizes]),
        np.array(pattern_of(len(gains)).layers),
        gains,
        measured[0]["grey_error"].astype(np.float64),
    )


def _layer_gains(measured: Records, layer_count: int) -> Floats:
    means = np.maximum(measured["bits"].mean(axis=1, keepdims=True), 1) if measured.size else 1
    is_coded = measured["bits"] > 0
    relative, layers = (measured["bits"] / means)[is_coded], measured["temporal_layer"][is_coded]
    # One more picture of the mean size in each layer keeps a very short clip from having none.
    sums = np.bincount(layers, relative, layer_count) + 1
    gains: Floats = sums / (np.bincount(layers, minlength=layer_count) + 1)
    return gains


def _values_of(rung: Rung, measured: Records, gains: Floats, buffer: BufferRules) -> Planes:
    """Returns a rung's values, [picture, quantity]. A dropped picture has those of the next."""
    coded = np.flatnonzero(measured["bits"])
    filled = measured[
        coded[np.minimum(coded.searchsorted(np.arange(len(measured))), len(coded) - 1)]
    ]
    log_bits = np.log2(filled["bits"] / gains[filled["temporal_layer"]])
    fullness = fullness_over_time(buffer, measured["bits"] / rung.bitrate)
    columns = log_bits, np.log2(filled["segments"]), filled["qp"], fullness
    return np.column_stack([*columns, np.log2(filled["errors"] + 1)]).astype(np.float32)


@network_step
def value_at(rungs: Planes, level: float, quantity: int) -> float:
    """Returns a quantity at any level, from one picture's values at each whole level."""
    top = len(rungs) - 1
    level = min(max(level, -_REACH), top + _REACH)
    below = min(max(int(level), 0), top - 1)
    low, high = rungs[below, quantity], rungs[below + 1, quantity]
    return float(low + (level - below) * (high - low))
