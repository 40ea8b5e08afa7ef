"""Encodes a whole clip."""

import logging
from dataclasses import replace

from codec.bitstream import Bitstream
from codec.encoder.encoder import Encoder
from codec.encoder.settings import EncoderSettings
from codec.rate.picture_layer import Budget
from codec.video.clip import Clip

logger = logging.getLogger(__name__)

_CLOSE_ENOUGH = 0.01
_WORTH_A_WARNING = 0.02
_MOST_PASSES = 4


def encode_clip(clip: Clip, settings: EncoderSettings, budget: Budget | None = None) -> Bitstream:
    """At `settings.qp`, or else as near to the budget as the clip allows.

    One pass misses where the clip ends too easy, or too hard, to settle the buffer. The next
    then aims off by as much.
    """
    budget = budget or settings.budget
    best = _one_pass(clip, settings, budget)
    if budget is None:
        return best
    aim = budget.bitrate
    for _ in range(_MOST_PASSES - 1):
        miss = rate_miss(best, budget)
        if abs(miss) <= _CLOSE_ENOUGH:
            break
        aim /= 1 + miss
        attempt = _one_pass(clip, settings, replace(budget, bitrate=aim))
        if abs(rate_miss(attempt, budget)) >= abs(miss):
            break
        best = attempt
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


def _one_pass(clip: Clip, settings: EncoderSettings, budget: Budget | None) -> Bitstream:
    encoder = Encoder(settings, clip.size, clip.rate, len(clip.pictures), budget)
    coded = ((encoder.encode(picture), encoder.sizes) for picture in clip.pictures)
    return Bitstream(clip.size, clip.rate, *zip(*coded, strict=True))
