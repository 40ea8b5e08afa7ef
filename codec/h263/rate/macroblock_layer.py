"""Chooses each macroblock's QP from a model of the bits that it will take.

The model is 256 (K σ² / Q² + C) bits, where the step size Q is twice the QP and σ is the standard
deviation of the residual. K and C are learnt while coding: Côté 1999, (2.9) to (2.13).
"""

import math

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats, Record, Records
from codec.base.jit import inline, kernel, subroutine
from codec.dsp.blocks import block_position
from codec.dsp.differences import block_difference, energy
from codec.dsp.simd import convert, load_block, total
from codec.h263.syntax.quantiser import HIGHEST_QP, LOWEST_QP
from codec.model.grid import Grid, place_of

MODEL = np.dtype(
    [
        # The QP for the next macroblock. It changes only if `adaptive` is set.
        ("qp", np.int64),
        ("adaptive", np.bool_),
        ("bits_left", np.float64),
        # The picture's target, in bits per luma pixel.
        ("bits_per_pixel", np.float64),
        # The sum of α σ over the macroblocks that are still to be coded.
        ("activity_left", np.float64),
        # The current estimates of K and C.
        ("k", np.float64),
        ("c", np.float64),
        # The estimates at the start of the picture.
        ("initial_k", np.float64),
        ("initial_c", np.float64),
        # The values measured so far in this picture.
        ("k_sum", np.float64),
        ("k_count", np.int64),
        ("c_sum", np.float64),
    ],
    align=True,
)

_LUMA_PIXELS = 256
_LARGEST_K = math.pi * math.log2(math.e)
# This floor avoids a division by zero for a perfectly predicted macroblock.
_LEAST_DEVIATION = 0.25


def new_model() -> Records:
    """Returns a model in its initial state, as an array of one `MODEL` record."""
    model = np.zeros(1, MODEL)
    model["k"] = 0.5
    return model


@kernel
def measure_deviations(
    source: Bytes, prediction: Bytes, grid: Grid, must_be_intra: Flags, deviations: Floats
) -> None:
    """Writes each macroblock's σ, over luma and chroma, into `deviations`.

    `source` and `prediction` are flat 4:2:0 pictures. `must_be_intra` and `deviations` are
    (macroblocks,). A macroblock that must be intra uses a third of its source's variance.
    """
    for index in range(deviations.size):
        variance = 0.0
        for block in range(6):
            offset, stride = block_position(place_of(grid, index), block)
            if must_be_intra[index]:
                pixels = convert(load_block(source, offset, stride), np.int32)
                variance += (total(pixels * pixels) - total(pixels) ** 2 / 64) / 3
            else:
                variance += energy(
                    convert(block_difference(source, prediction, offset, stride), np.int32)
                )
        deviations[index] = max(math.sqrt(variance / 384), _LEAST_DEVIATION)


@inline
def _weight(model: Record, deviation: float) -> float:
    """Returns a macroblock's weight α.

    At low rates it approaches σ, which evens out the QPs and so saves DQUANT's bits.
    """
    if model.bits_per_pixel < 0.5:
        return float(2 * model.bits_per_pixel * (1 - deviation) + deviation)
    return 1.0


@subroutine
def _choose_quantiser(model: Record, deviations: Floats, index: int) -> None:
    """Sets `model.qp` for macroblock `index`, from the bits and macroblocks that are left."""
    level_bits_left = model.bits_left - _LUMA_PIXELS * (deviations.size - index) * model.c
    if level_bits_left <= 0:
        model.qp = HIGHEST_QP
        return
    share = deviations[index] / _weight(model, deviations[index]) * max(model.activity_left, 0)
    qp = math.sqrt(_LUMA_PIXELS * model.k * share / level_bits_left) / 2
    model.qp = int(min(max(qp + 0.5, LOWEST_QP), HIGHEST_QP))


@kernel
def begin_picture(models: Records, deviations: Floats, target_bits: float) -> None:
    """Starts the model on a new picture, in place, and sets the first macroblock's QP.

    `models` holds one record. `deviations` is (macroblocks,), each one's σ.
    """
    model = models[0]
    model.adaptive = True
    model.bits_left = target_bits
    model.bits_per_pixel = target_bits / (_LUMA_PIXELS * deviations.size)
    model.initial_k = model.k
    model.initial_c = model.c
    model.k_sum = 0.0
    model.k_count = 0
    model.c_sum = 0.0
    model.activity_left = 0.0
    for deviation in deviations:
        model.activity_left += _weight(model, deviation) * deviation
    _choose_quantiser(model, deviations, 0)


@subroutine
def count_macroblock(
    model: Record, deviations: Floats, index: int, qp: int, bits: int, level_bits: int
) -> None:
    """Updates `model` in place with the macroblock just coded, and sets the next one's QP.

    `bits` is all that the macroblock took, with any header before it. `level_bits` is the part that
    its blocks took.
    """
    deviation = deviations[index]
    coded_count = index + 1
    model.bits_left -= bits
    model.activity_left -= _weight(model, deviation) * deviation
    measured_k = level_bits * (2 * qp) ** 2 / (_LUMA_PIXELS * deviation**2)
    if 0 < measured_k < _LARGEST_K:
        model.k_sum += measured_k
        model.k_count += 1
    model.c_sum += (bits - level_bits) / _LUMA_PIXELS
    progress = coded_count / deviations.size
    if model.k_count:
        model.k = model.k_sum / model.k_count * progress + model.initial_k * (1 - progress)
    model.c = model.c_sum / coded_count * progress + model.initial_c * (1 - progress)
    if coded_count < deviations.size:
        _choose_quantiser(model, deviations, coded_count)
