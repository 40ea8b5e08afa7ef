"""What holds from one picture to the next: size, clock and optional modes (H.263, 4.1 and 4.2)."""

from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product

from codec.base.errors import VideoError
from codec.model.grid import Grid
from codec.video.size import NAMED_SIZES, Size

# By the source format field of the picture header.
STANDARD_SIZES = dict(enumerate(NAMED_SIZES.values(), 1))
LARGEST_SIZE = Size(2048, 1152)

PICTURE_CLOCK = Fraction(30000, 1001)
# A custom clock divides this by 1000 or 1001, and again by 1 to 127.
CLOCK_SOURCE = 1_800_000


# The optional modes that the codec has, and those that it lacks.
ANNEXES = {
    "D": "unrestricted motion vectors",
    "F": "advanced prediction",
    "I": "advanced intra coding",
    "J": "the deblocking filter",
    "K": "slices",
    "R": "independent segment decoding",
    "S": "the alternative inter code",
    "T": "modified quantisation",
}
LACKING_ANNEXES = {
    "C": "continuous presence multipoint",
    "E": "arithmetic coding",
    "G": "PB-frames",
    "M": "improved PB-frames",
    "N": "reference picture selection",
    "O": "scalability with B, EI or EP pictures",
    "P": "reference picture resampling",
    "Q": "reduced-resolution update",
    "U": "enhanced reference picture selection",
    "V": "data-partitioned slices",
}


class Layout(IntEnum):
    """How a segment's bits are arranged. Only the first is H.263's; see `codec.h263.entropy`."""

    STANDARD = 0
    REVERSED = 1
    PARTITIONED = 2
    SEMI_FIXED_5 = 3
    SEMI_FIXED_4 = 4
    EREC = 5


@dataclass(frozen=True)
class Format:
    # Of the real picture. A header rounds it up to a multiple of 4, and the codec to one of 16.
    size: Size
    # Whether pictures have the extended header, PLUSPTYPE.
    extended: bool = False
    annexes: frozenset[str] = frozenset()
    references: int = 1
    custom_clock: Fraction | None = None
    # The submodes of Annexes D and K.
    unlimited_vectors: bool = False
    rectangular_slices: bool = False
    unordered_slices: bool = False
    layout: Layout = Layout.STANDARD
    # Pictures kept beyond the references, so that a picture can pass over so many of the newest.
    spare_pictures: int = 0

    @cached_property
    def grid(self) -> Grid:
        check_size(self.size)
        return grid_for(self.size)

    @cached_property
    def declared_size(self) -> Size:
        return self.size.rounded_up(4)

    @cached_property
    def coded_size(self) -> Size:
        return self.size.rounded_up(16)

    @property
    def clock(self) -> Fraction:
        return self.custom_clock or PICTURE_CLOCK

    @property
    def ticks_in_cycle(self) -> int:
        """Temporal references count the clock's ticks, and start again at this."""
        return 1024 if self.custom_clock else 256


def check_size(size: Size) -> None:
    if size.width > LARGEST_SIZE.width or size.height > LARGEST_SIZE.height:
        raise VideoError(
            f"H.263 cannot code pictures of {size}: the largest is {LARGEST_SIZE}. "
            "Set source.resize."
        )


def grid_for(size: Size) -> Grid:
    columns, rows = size.macroblocks
    rows_per_gob = 1 if size.height <= 400 else 2 if size.height <= 800 else 4
    return Grid(columns, rows, columns * rows_per_gob)


@lru_cache(maxsize=16)
def custom_clock_for(frame_rate: Fraction) -> Fraction | None:
    """The slowest of the clocks whose ticks time pictures best, unless the standard one fits.

    >>> [str(custom_clock_for(Fraction(rate))) for rate in ("10000/1001", 25, 10, "60000/1001")]
    ['None', '25', '20', '60000/1001']
    """

    def mismatch(clock: Fraction) -> Fraction:
        return abs(clock / max(round(clock / frame_rate), 1) - frame_rate)

    divisors = product(range(127, 0, -1), (1001, 1000))
    custom = (Fraction(CLOCK_SOURCE, divisor * factor) for divisor, factor in divisors)
    return None if mismatch(PICTURE_CLOCK) == 0 else min(custom, key=mismatch)
