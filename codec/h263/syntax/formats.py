"""The format of a stream: its picture size, clock and optional modes (H.263, 4.1 and 4.2)."""

from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product

from codec.base.errors import VideoError
from codec.model.grid import Grid
from codec.video.size import NAMED_SIZES, Size

# The keys are the values of the picture header's source format field.
STANDARD_SIZES = dict(enumerate(NAMED_SIZES.values(), 1))
LARGEST_SIZE = Size(2048, 1152)
# A picture header has six bits for the number of spare pictures.
MAX_SPARE_PICTURES = 63

PICTURE_CLOCK = Fraction(30000, 1001)
# A custom clock divides this by 1000 or 1001, and again by 1 to 127.
CLOCK_SOURCE = 1_800_000


# ANNEXES are the optional modes that this codec supports, and LACKING_ANNEXES those it does not.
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


class BitOrder(IntEnum):
    """Names the order of a segment's bits. Only STANDARD is H.263; see `codec.h263.entropy`."""

    STANDARD = 0
    REVERSED = 1
    PARTITIONED = 2
    SEMI_FIXED_5 = 3
    SEMI_FIXED_4 = 4
    EREC = 5
    PARTITIONED_VLC = 6


@dataclass(frozen=True)
class Format:
    """Holds the parameters of a stream that carry over from one picture to the next."""

    # The true size. A header rounds it up to a multiple of 4, and the codec to a multiple of 16.
    size: Size
    # Whether pictures have the extended header, PLUSPTYPE.
    extended: bool = False
    annexes: frozenset[str] = frozenset()
    # The number of reference pictures. More than one is long-term memory, which is not standard.
    references: int = 1
    custom_clock: Fraction | None = None
    # The submodes of Annexes D and K.
    unlimited_vectors: bool = False
    rectangular_slices: bool = False
    unordered_slices: bool = False
    layout: BitOrder = BitOrder.STANDARD
    # How many pictures are kept beyond the references. A picture's references may skip up to this
    # many of the newest pictures.
    spare_pictures: int = 0
    # Whether a picture's header may move some of its references to the front of their list.
    sorts_references: bool = False

    @cached_property
    def grid(self) -> Grid:
        """Returns the macroblock grid. Raises a VideoError if the picture is too large."""
        check_size(self.size)
        return grid_for(self.size)

    @cached_property
    def declared_size(self) -> Size:
        """Returns the size that the picture header states, a multiple of 4 pixels each way."""
        return self.size.rounded_up(4)

    @cached_property
    def coded_size(self) -> Size:
        """Returns the size padded to whole macroblocks."""
        return self.size.rounded_up(16)

    @property
    def clock(self) -> Fraction:
        """Returns the picture clock frequency, in Hz."""
        return self.custom_clock or PICTURE_CLOCK

    @property
    def ticks_in_cycle(self) -> int:
        """Returns the number of clock ticks after which the temporal reference wraps to zero."""
        return 1024 if self.custom_clock else 256


def check_size(size: Size) -> None:
    """Raises a VideoError if the size is larger than H.263 allows."""
    if size.width > LARGEST_SIZE.width or size.height > LARGEST_SIZE.height:
        raise VideoError(
            f"H.263 cannot code pictures of {size}: the largest is {LARGEST_SIZE}. "
            "Set source.resize."
        )


def grid_for(size: Size) -> Grid:
    """Returns the macroblock grid of a picture, with GOBs of 1, 2 or 4 rows by its height."""
    columns, rows = size.macroblocks
    rows_per_gob = 1 if size.height <= 400 else 2 if size.height <= 800 else 4
    return Grid(columns, rows, columns * rows_per_gob)


@lru_cache(maxsize=16)
def custom_clock_for(frame_rate: Fraction) -> Fraction | None:
    """Returns the custom picture clock for a frame rate, or None if the standard clock fits.

    A frame period must be a whole number of ticks. Of the clocks that come closest to the frame
    rate in that way, the slowest is chosen.

    >>> [str(custom_clock_for(Fraction(rate))) for rate in ("10000/1001", 25, 10, "60000/1001")]
    ['None', '25', '20', '60000/1001']
    """

    def mismatch(clock: Fraction) -> Fraction:
        return abs(clock / max(round(clock / frame_rate), 1) - frame_rate)

    divisors = product(range(127, 0, -1), (1001, 1000))
    custom = (Fraction(CLOCK_SOURCE, divisor * factor) for divisor, factor in divisors)
    return None if mismatch(PICTURE_CLOCK) == 0 else min(custom, key=mismatch)
