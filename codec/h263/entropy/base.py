"""The interface that every entropy mode implements."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from codec.base.arrays import Integers, Records
from codec.base.options import Options
from codec.h263.syntax.formats import BitOrder, Format
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import CleanParse, ReceivedBytes


class WrittenSegment(NamedTuple):
    """Holds a segment's macroblocks, and their bits in the standard code as strings of 0 and 1."""

    syntax: Syntax
    macroblocks: Records
    # Each motion vector minus its predictor, in half pixels, indexed [macroblock, block, x or y].
    differences: Integers
    # For each macroblock: its fields from COD to DQUANT, its motion vectors, and its blocks.
    types: Sequence[str]
    vectors: Sequence[str]
    blocks: Sequence[str]

    @property
    def wrapped_differences(self) -> Any:
        """Returns `differences` as nested lists, wrapped into −32 to 31 as without Annex D."""
        return (((self.differences + 32) & 63) - 32).tolist()

    @property
    def macroblock_bits(self) -> list[str]:
        """Returns all the bits of each macroblock, in the standard order."""
        return list(map("".join, zip(self.types, self.vectors, self.blocks, strict=True)))


class Entropy(Options):
    """An entropy mode orders a segment's bits for the encoder, and parses them for the decoder."""

    kind: str
    # The names of the mode's data partitions, which can be given unequal error protection.
    partitions: ClassVar[tuple[str, ...]] = ()
    # Whether its code can send the vectors of Annex D.
    has_long_vectors: ClassVar[bool] = True

    @property
    @abstractmethod
    def layout(self) -> BitOrder:
        """Returns the value by which the picture header signals this mode."""

    def chains(self, firsts: Integers) -> Integers:
        """Returns the first macroblock of each macroblock's prediction chain.

        A chain is a run of macroblocks that may predict from one another. `firsts` gives the first
        macroblock of each macroblock's segment, and by default the chain is the whole segment.
        """
        return firsts

    @abstractmethod
    def arrange(self, segment: WrittenSegment, padding_bits: int) -> Sequence[str]:
        """Returns the bits that follow the segment's header, as strings of `0` and `1`.

        They must include `padding_bits` zeros somewhere, to fill the segment's last byte. A mode
        with partitions returns four strings: headers, vectors, fixed parts and texture. Any other
        returns one.
        """

    def scratch_bytes(self, stream_format: Format, picture_bytes: int) -> int:
        """Returns how many bytes of scratch memory `read` needs for a picture of so many bytes."""
        return 2 * picture_bytes + 16

    @abstractmethod
    def read(
        self, arrivals: ReceivedBytes, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        """Parses all receivers' segments into `arrivals`, with a `reading_kernel`."""
