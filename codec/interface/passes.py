"""Encodes a clip again and again, with a corrected target, until it meets its bit rate."""

import logging
from collections.abc import Callable
from dataclasses import replace

from codec.model.bitstream import Bitstream
from codec.model.budget import Budget

logger = logging.getLogger(__name__)

_CLOSE_ENOUGH = 0.01
_WORTH_A_WARNING = 0.02
_MOST_PASSES = 4
_MOST_ERRATIC_PASSES = 10


def best_pass(
    one_pass: Callable[[Budget | None], Bitstream], budget: Budget | None, erratic: bool = False
) -> Bitstream:
    """A pass misses the budget where the clip ends too easy, or too hard, to settle the buffer.

    The next then aims off by as much. An `erratic` encoder may get nearer after a step back.
    """
    best = last = one_pass(budget)
    if budget is None:
        return best
    aim = budget.bitrate
    for _ in range((_MOST_ERRATIC_PASSES if erratic else _MOST_PASSES) - 1):
        least = abs(rate_miss(best, budget))
        if least <= _CLOSE_ENOUGH:
            break
        aim /= 1 + rate_miss(last, budget)
        last = one_pass(replace(budget, bitrate=aim))
        if abs(rate_miss(last, budget)) < least:
            best = replace(last, target_bitrate=aim)
        elif not erratic:
            break
    return best


def rate_miss(bitstream: Bitstream, budget: Budget) -> float:
    """By what share of the budget the stream exceeds it."""
    return bitstream.bitrate_of(budget.total(bitstream.sizes)) / budget.bitrate - 1


def warn_of_missed_rate(name: str, bitstream: Bitstream, budget: Budget | None) -> None:
    if budget and abs(miss := rate_miss(bitstream, budget)) > _WORTH_A_WARNING:
        logger.warning(
            "%s takes %.1f kbit/s, not the %g asked for: the quantiser can go no %s.",
            name,
            budget.bitrate * (1 + miss) / 1000,
            budget.bitrate / 1000,
            "coarser" if miss > 0 else "finer",
        )
