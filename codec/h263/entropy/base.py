"""What an entropy mode must do."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from codec.base.arrays import Integers, Records
from codec.base.options import Options
from codec.h263.syntax.formats import Format, Layout
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import Arrivals, CleanParse


class Written(NamedTuple):
    """A segment's macroblocks, and each one's bits in the standard's code, as `0` and `1`."""

    syntax: Syntax
    macroblocks: Records
    # Each vector less its predictor, indexed [macroblock, block, component].
    differences: Integers
    types: Sequence[str]
    vectors: Sequence[str]
    blocks: Sequence[str]

    @property
    def whole(self) -> list[str]:
        return list(map("".join, zip(self.types, self.vectors, self.blocks, strict=True)))


class Entropy(Options):
    kind: str
    # The kinds of bits that it keeps apart, for unequal protection.
    partitions: ClassVar[tuple[str, ...]] = ()

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    def chains(self, firsts: Integers) -> Integers:
        """Each macroblock's chain, given the first macroblock of its segment."""
        return firsts

    @abstractmethod
    def arrange(self, segment: Written, spare: int) -> Sequence[str]:
        """What follows the segment's header, with `spare` zeros somewhere to fill its last byte.

        A mode with partitions returns four strings: headers, vectors, fixed parts and texture.
        """

    def room(self, form: Format, picture_bytes: int) -> int:
        """The bytes of working memory that `read` needs."""
        return 2 * picture_bytes + 16

    @abstractmethod
    def read(
        self, arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        """Runs `read_each_segment`."""
