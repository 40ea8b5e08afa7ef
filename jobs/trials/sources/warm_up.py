"""Warms an encoder on the pictures before a requested key picture, as if it had been running.

Rate control is still paying for earlier key pictures, but calls could share nothing if each
replayed its own. So a warm-up keeps only roughly how many there were and when the last one came,
and draws the other times at random. It is right on average over calls, not for any one call.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from codec.model.budget import Budget
from codec.model.encoder import Encoder, PictureControl
from codec.video.clip import Clip
from jobs.trials.recipe import Recipe

# x264's rate control takes about this long to settle. VP8's changes its rules after 150 pictures.
_SECONDS = 6
_FEWEST_PICTURES = 180
# A loss-aware encoder expects grey if its first picture is lost, and takes so many to forget it.
_LOSS_AWARE_PICTURES = 4
# Requests are at least a round trip apart, which is typically so many pictures.
_ROUND_TRIP_PICTURES = 5


class WarmUp(NamedTuple):
    """Identifies the branch that begins with a key picture requested at picture `start`."""

    start: int
    # The encoder begins with this picture.
    first: int
    # So many key pictures are forced between `first` and `start`, and the last is `last_key`.
    key_count: int = 0
    last_key: int = 0

    @property
    def pictures(self) -> int:
        """The number of pictures that are encoded before `start`."""
        return self.start - self.first


def warm_up_for(start: int, requested: Sequence[int], recipe: Recipe) -> WarmUp:
    """Returns the warm-up for a request at `start`, given the call's earlier ones in order."""
    has_rate_control = recipe.budget is not None
    if has_rate_control:
        length = max(int(_SECONDS * float(recipe.clip_frame_rate)), _FEWEST_PICTURES)
    else:
        length = _LOSS_AWARE_PICTURES if recipe.encoder.estimate else 0
    first = max(start - length, 0)
    count = len(requested) - bisect_right(requested, first)
    if not (count and has_rate_control):
        return WarmUp(start, first)
    # Irrational steps move the thresholds evenly, so that rounding errors cancel over the clip.
    gap = _quantised(start - requested[-1], 4, dither=start * math.sqrt(2) % 1)
    count = _quantised(count, 3, dither=start * math.sqrt(3) % 1)
    return WarmUp(start, first, count, max(start - gap, first + 1))


def warmed_encoder(warm_up: WarmUp, recipe: Recipe, clip: Clip, budget: Budget | None) -> Encoder:
    """Returns an encoder whose next picture is `warm_up.start`, which must be forced to be key."""
    encoder = recipe.encoder_from(warm_up.first, clip, budget)
    keys = _key_pictures(warm_up)
    for number in range(warm_up.first, warm_up.start):
        encoder.encode(clip.pictures[number], PictureControl(key=number in keys))
    return encoder


def _quantised(value: int, ratio: int, dither: float) -> int:
    """Rounds to the nearest of some levels that are `ratio` apart, and that `dither` shifts."""
    return max(round(math.pow(ratio, round(math.log(value, ratio) + dither) - dither)), 1)


def _key_pictures(warm_up: WarmUp) -> set[int]:
    """Draws the forced key pictures. Evenly spaced ones would be easier on rate control."""
    start, first, count, last_key = warm_up
    if not count:
        return set()
    shortest_gap = min(_ROUND_TRIP_PICTURES, (last_key - first) / count / 2)
    slack = last_key - first - count * shortest_gap
    random = Random(start)
    waits = [*sorted(slack * random.random() for _ in range(count - 1)), slack]
    return {round(first + shortest_gap * index + wait) for index, wait in enumerate(waits, 1)}
