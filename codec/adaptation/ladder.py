"""Lists the picture sizes that a sender steps through, and says at which one it starts."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, cycle

from codec.video.size import Size

# A step down asks for this share of the pixels, and is taken only if that leaves enough of them.
_STEP = Fraction(3, 5)
_FEWEST_PIXELS = 320 * 180
# Below each of these rates in bit/s, a call starts with at most so many pixels.
_START_LIMITS = ((300_000, 320 * 240), (500_000, 640 * 480))
_MOST_STEPS_AT_START = 4


def size_ladder(source: Size) -> list[Size]:
    """Returns the source's size, and then each smaller one. Their sides are even.

    >>> print(*size_ladder(Size(1280, 720)))
    1280x720 960x540 640x360 480x270 320x180
    """
    # Sides that divide by 3, or by 9, begin with one or two steps of 2/3.
    thirds = sum(source.width % divisor == source.height % divisor == 0 for divisor in (3, 9))
    factors = chain([Fraction(2, 3)] * thirds, cycle((Fraction(3, 4), Fraction(2, 3))))
    sizes, scale = [source], Fraction(1)
    while sizes[-1].area * _STEP >= _FEWEST_PIXELS:
        scale *= next(factors)
        sizes.append(Size(*(max(side * scale // 2 * 2, 2) for side in source)))
    return sizes


def first_step(ladder: Sequence[Size], bitrate: float) -> int:
    """Returns how many steps down the ladder a call starts, given its first target in bit/s."""
    most_pixels = next((pixels for rate, pixels in _START_LIMITS if bitrate < rate), ladder[0].area)
    too_large = sum(size.area > most_pixels for size in ladder)
    return min(too_large, _MOST_STEPS_AT_START, len(ladder) - 1)
