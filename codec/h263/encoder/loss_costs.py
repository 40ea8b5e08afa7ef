"""Computes how the risk of loss changes the costs of a macroblock's modes and of a marker."""

import math
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Planes
from codec.base.jit import inline, subroutine

# The probability of loss is capped, because a certain loss would make λ infinite.
HIGHEST_LOSS_PROBABILITY = 0.95

_NO_PLANES = np.zeros((0, 0, 0), np.float32)


class LossCosts(NamedTuple):
    """Describes the risk of loss for one picture. By default, the picture cannot be lost."""

    # A segment of n bits arrives with probability `survival` × exp(−`hazard` × n).
    survival: float = 1.0
    hazard: float = 0.0
    # The coded distortion is weighted by the probability of arrival to this power.
    arrival_power: int = 0
    # What one more segment costs on the wire, beyond its own bits.
    marker_bits: int = 0
    # Each macroblock's SSD if it is concealed. It is read only if `hazard` is above zero.
    concealed_ssd: Floats = np.zeros(0)
    # The mean luma drift, as (references, height, width). It is empty if the estimate ignores it.
    drift_means: Planes = _NO_PLANES
    # Source minus concealed luma, as (1, height, width). Only `mean-pixel` has it.
    source_minus_concealed: Planes = _NO_PLANES


NO_LOSS_COSTS = LossCosts()


@inline
def arrival_probability(loss_costs: LossCosts, bits: int) -> float:
    """Returns the probability that a segment of this many bits arrives."""
    hazard = loss_costs.hazard
    return max(
        loss_costs.survival * (math.exp(-hazard * bits) if hazard else 1),
        1 - HIGHEST_LOSS_PROBABILITY,
    )


@subroutine
def loss_aware_lagrange(
    loss_costs: LossCosts, index: int, lagrange: float, arrival: float
) -> float:
    """Returns λ for macroblock `index`, adjusted for the probability `arrival` of its segment.

    The coded distortion counts only if the segment arrives, so bits weigh more against it. Under
    bit errors, each bit also adds to the risk that the macroblock must be concealed.
    """
    if loss_costs.arrival_power and loss_costs.hazard:
        lagrange += arrival * loss_costs.hazard * loss_costs.concealed_ssd[index]
    for _ in range(loss_costs.arrival_power):
        lagrange /= arrival
    return lagrange


@subroutine
def expected_distortion(
    loss_costs: LossCosts, index: int, coded: float, segment_bits: int
) -> float:
    """Returns the coded and concealed SSD, weighted by their probabilities: Côté 1999, (4.3)."""
    arrival = arrival_probability(loss_costs, segment_bits)
    return float(arrival * coded + (1 - arrival) * loss_costs.concealed_ssd[index])
