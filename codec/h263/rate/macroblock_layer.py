"""A quantiser for each macroblock, from a model of the bits that it will take.

The model is 256 (K σ² / Q² + C) bits, for a step Q of twice the quantiser and a residual of
deviation σ. K and C are learnt while coding: Côté 1999, (2.9) to (2.13).
"""

import math

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats, Record, Records
from codec.base.jit import inline, kernel, step
from codec.dsp.blocks import block_position
from codec.dsp.differences import block_difference, energy
from codec.dsp.vectors import convert, load_block, total
from codec.h263.syntax.quantiser import HIGHEST_QP, LOWEST_QP
from codec.model.grid import Grid, place_of

MODEL = np.dtype(
    [
        # The quantiser that the next macroblock should have. It stays put unless `adaptive`.
        ("qp", np.int64),
        ("adaptive", np.bool_),
        ("bits_left", np.float64),
        # Bits a pixel that the picture may take, and the sum of α σ over the macroblocks left.
        ("density", np.float64),
        ("activity_left", np.float64),
        # The estimates in use, those that the picture began with, and this picture's measures.
        ("k", np.float64),
        ("c", np.float64),
        ("first_k", np.float64),
        ("first_c", np.float64),
        ("k_sum", np.float64),
        ("k_count", np.int64),
        ("c_sum", np.float64),
    ],
    align=True,
)

_PIXELS = 256
_LARGEST_K = math.pi * math.log2(math.e)
# Keeps a perfectly predicted macroblock from dividing by zero.
_LEAST_DEVIATION = 0.25


def new_model() -> Records:
    model = np.zeros(1, MODEL)
    model["k"] = 0.5
    return model


@kernel
def measure_deviations(
    source: Bytes, prediction: Bytes, grid: Grid, must_be_intra: Flags, deviations: Floats
) -> None:
    """σ for each macroblock, over luma and chroma. Intra variance counts a third."""
    for index in range(deviations.size):
        variance = 0.0
        for block in range(6):
            at, stride = block_position(place_of(grid, index), block)
            if must_be_intra[index]:
                pixels = convert(load_block(source, at, stride), np.int32)
                variance += (total(pixels * pixels) - total(pixels) ** 2 / 64) / 3
            else:
                variance += energy(
                    convert(block_difference(source, prediction, at, stride), np.int32)
                )
        deviations[index] = max(math.sqrt(variance / 384), _LEAST_DEVIATION)


@inline
def _weight(model: Record, deviation: float) -> float:
    """α. At low rates it nears σ, which evens out the quantisers and so saves DQUANT's bits."""
    return float(2 * model.density * (1 - deviation) + deviation) if model.density < 0.5 else 1.0


@step
def _choose_quantiser(model: Record, deviations: Floats, index: int) -> None:
    for_levels = model.bits_left - _PIXELS * (deviations.size - index) * model.c
    if for_levels <= 0:
        model.qp = HIGHEST_QP
        return
    share = deviations[index] / _weight(model, deviations[index]) * max(model.activity_left, 0)
    qp = math.sqrt(_PIXELS * model.k * share / for_levels) / 2
    model.qp = int(min(max(qp + 0.5, LOWEST_QP), HIGHEST_QP))


@kernel
def begin_picture(models: Records, deviations: Floats, target_bits: float) -> None:
    model = models[0]
    model.adaptive = True
    model.bits_left = target_bits
    model.density = target_bits / (_PIXELS * deviations.size)
    model.first_k, model.first_c = model.k, model.c
    model.k_sum, model.k_count, model.c_sum, model.activity_left = 0.0, 0, 0.0, 0.0
    for deviation in deviations:
        model.activity_left += _weight(model, deviation) * deviation
    _choose_quantiser(model, deviations, 0)


@step
def count_macroblock(
    model: Record, deviations: Floats, index: int, qp: int, bits: int, level_bits: int
) -> None:
    """Learns from the macroblock just coded, and sets the next one's quantiser."""
    deviation, done = deviations[index], index + 1
    model.bits_left -= bits
    model.activity_left -= _weight(model, deviation) * deviation
    measured_k = level_bits * (2 * qp) ** 2 / (_PIXELS * deviation**2)
    if 0 < measured_k < _LARGEST_K:
        model.k_sum += measured_k
        model.k_count += 1
    model.c_sum += (bits - level_bits) / _PIXELS
    progress = done / deviations.size
    if model.k_count:
        model.k = model.k_sum / model.k_count * progress + model.first_k * (1 - progress)
    model.c = model.c_sum / done * progress + model.first_c * (1 - progress)
    if done < deviations.size:
        _choose_quantiser(model, deviations, done)
