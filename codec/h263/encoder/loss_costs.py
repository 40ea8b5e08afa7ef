"""What loss adds to the cost of a macroblock's modes, and of a marker before it."""

import math
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Planes
from codec.base.jit import inline, step

# A segment that is sure to be lost would make every bit infinitely dear.
HIGHEST_CHANCE = 0.95

_NO_PLANES = np.zeros((0, 0, 0), np.float32)


class LossCosts(NamedTuple):
    """The default is a picture that cannot be lost."""

    # A segment of n bits arrives with probability `survival` × exp(−`hazard` × n).
    survival: float = 1.0
    hazard: float = 0.0
    # As in `Estimate`.
    arrival_power: int = 0
    marker_bits: int = 0
    # Each macroblock's squared error, if it is concealed. Only a hazard makes that matter.
    concealed: Floats = np.zeros(0)
    # The references' mean drift; and one plane, of the source less the concealed picture.
    means: Planes = _NO_PLANES
    shortfall: Planes = _NO_PLANES


SAFE = LossCosts()


@inline
def arrival_chance(loss_costs: LossCosts, bits: int) -> float:
    hazard = loss_costs.hazard
    return max(
        loss_costs.survival * (math.exp(-hazard * bits) if hazard else 1), 1 - HIGHEST_CHANCE
    )


@step
def price_of_a_bit(loss_costs: LossCosts, index: int, lagrange: float, arrival: float) -> float:
    """Against the coded distortion, which counts only if it arrives. Each bit risks that."""
    if loss_costs.arrival_power and loss_costs.hazard:
        lagrange += arrival * loss_costs.hazard * loss_costs.concealed[index]
    for _ in range(loss_costs.arrival_power):
        lagrange /= arrival
    return lagrange


@step
def expected_distortion(
    loss_costs: LossCosts, index: int, coded: float, segment_bits: int
) -> float:
    """Côté 1999, (4.3)."""
    arrival = arrival_chance(loss_costs, segment_bits)
    return float(arrival * coded + (1 - arrival) * loss_costs.concealed[index])
