"""Encodes a clip in several passes, correcting the target, until it meets its bit rate."""

import logging
from collections.abc import Callable
from dataclasses import replace

from codec.model.bitstream import Bitstream
from codec.model.budget import Budget

logger = logging.getLogger(__name__)

# These two are relative errors of the bit rate.
_RATE_TOLERANCE = 0.01
_WARNING_THRESHOLD = 0.02
_MAX_PASSES = 4
_MAX_ERRATIC_PASSES = 10


def best_pass(
    one_pass: Callable[[Budget | None], Bitstream], budget: Budget | None, erratic: bool = False
) -> Bitstream:
    """Calls `one_pass` with corrected targets, and returns the stream nearest to the budget.

    A pass misses the budget when the end of the clip is too easy or too hard for rate control to
    settle its buffer. The next pass's target is then corrected by the same ratio. The search stops
    at the first pass that is no better, unless the encoder is `erratic`: such an encoder may get
    nearer again after a worse pass. Without a budget there is one pass.
    """
    best = last = one_pass(budget)
    if budget is None:
        return best
    target_bps = budget.bitrate
    max_passes = _MAX_ERRATIC_PASSES if erratic else _MAX_PASSES
    for _ in range(max_passes - 1):
        best_error = abs(relative_rate_error(best, budget))
        if best_error <= _RATE_TOLERANCE:
            break
        target_bps /= 1 + relative_rate_error(last, budget)
        last = one_pass(replace(budget, bitrate=target_bps))
        if abs(relative_rate_error(last, budget)) < best_error:
            best = replace(last, target_bitrate=target_bps)
        elif not erratic:
            break
    return best


def relative_rate_error(bitstream: Bitstream, budget: Budget) -> float:
    """Returns the fraction by which the stream exceeds the budget. It is negative if under."""
    return bitstream.bitrate_of(budget.total(bitstream.sizes)) / budget.bitrate - 1


def warn_of_missed_rate(name: str, bitstream: Bitstream, budget: Budget | None) -> None:
    """Logs a warning if the stream's bit rate is too far from the budget."""
    if budget and abs(error := relative_rate_error(bitstream, budget)) > _WARNING_THRESHOLD:
        logger.warning(
            "%s takes %.1f kbit/s, not the %g asked for: the quantiser can go no %s.",
            name,
            budget.bitrate * (1 + error) / 1000,
            budget.bitrate / 1000,
            "coarser" if error > 0 else "finer",
        )
