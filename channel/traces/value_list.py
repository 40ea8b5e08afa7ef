"""Reads text that is one list: values on lines or between separators, or digits run together."""

import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Floats, Integers
from channel.errors import TraceError
from channel.traces.cells import FLAG_WORDS, refuse_value, value_of
from channel.traces.limits import MAX_FLAGS, MAX_ROWS, check_count
from channel.traces.table import SAMPLE_ROWS, are_sequence_numbers
from channel.traces.text import COMMENT, Block, Text

logger = logging.getLogger(__name__)

_SEPARATORS = str.maketrans(dict.fromkeys(',;"\x1a', " "))
_BRACKETS = str.maketrans("[]", "  ")
# What follows the first digit of 1.0, 0.00E+00 or 1e0.
_ZERO_DECIMALS = re.compile(
    r"[.e](?<=[01].)(?<![0-9.]..)(?:(?<=\.)0+(?:e\+?0+)?|(?<=e)\+?0+)(?![0-9.])"
)
_EMPTY_CELL = re.compile(
    r'""|[,;] *[,;][,; ]*[^\s,;\x1a]|\t(?<=\S\t)\t+\S|\n *[,;][,; ]*[^\s,;\x1a]'
)
_BLANK_LINE = re.compile(r"\n\n[^\s#]")
_MAY_HAVE_EMPTY_CELL = ('"', ",", ";", "\t")


@dataclass(frozen=True)
class ValueList:
    """This `Table` has one column, which begins at `first_line`."""

    text: Text
    names: tuple[str]
    first_line: int = 1
    # As JSON and Python write a list.
    bracketed: bool = False

    def sample(self, column: int) -> Floats:
        head = self._cleaned(self.text.head.split("\n", self.first_line - 1)[-1])
        if (flags := flags_in(head)) is not None:
            return flags[:SAMPLE_ROWS].astype(np.float64)
        return np.array([value_of(cell) for cell in _cells(head)[:SAMPLE_ROWS]])

    def flags(self, column: int) -> Flags:
        check_count(self.text.name, self.text.count("\n\r,"), MAX_FLAGS, "lines or values")
        pieces = [np.empty(0, np.bool_)]
        count = 0
        for block in self._blocks(wants_flags=True):
            if (flags := flags_in(block.text)) is None:
                self._refuse(block, lambda text: flags_in(text) is not None, wants_flags=True)
            pieces.append(flags)
            count += len(flags)
            check_count(self.text.name, count, MAX_FLAGS, "flags")
        return np.concatenate(pieces)

    def numbers(self, column: int) -> Integers:
        check_count(self.text.name, self.text.count("\n\r,"), MAX_ROWS, "lines or values")
        pieces = [NO_POSITIONS]
        count = 0
        for block in self._blocks(wants_flags=False):
            if (numbers := _numbers_in(block.text)) is None:
                self._refuse(block, lambda text: _numbers_in(text) is not None, wants_flags=False)
            pieces.append(numbers)
            count += len(numbers)
            check_count(self.text.name, count, MAX_ROWS, "sequence numbers")
        return np.concatenate(pieces)

    def _blocks(self, wants_flags: bool) -> Iterator[Block]:
        """Yields the blocks without comments and brackets. An empty cell is refused."""
        brackets = [0, 0]
        has_blank_line = False
        for block in self.text.blocks(self.first_line):
            if self.bracketed:
                brackets = [
                    brackets[0] + block.text.count("["),
                    brackets[1] + block.text.count("]"),
                ]
            if not has_blank_line:
                has_blank_line = self._noted_blank_line(block)
            text = self._cleaned(block.text)
            if any(separator in text for separator in _MAY_HAVE_EMPTY_CELL):
                # The pattern needs to know whether a value or a line's start comes before.
                framed = ("0" if block.continues_line else "\n") + text
                if empty := _EMPTY_CELL.search(framed):
                    line = block.first_line + text.count("\n", 0, empty.end() - 1)
                    refuse_value(f"{self.text.name}, line {line}", "", wants_flags)
            yield block._replace(text=text)
        if self.bracketed and brackets != [1, 1]:
            raise TraceError(
                f"{self.text.name} is cut short, or is not one list: it has {brackets[0]} [ and "
                f"{brackets[1]} ]."
            )

    def _noted_blank_line(self, block: Block) -> bool:
        """Warns of a blank line under a header, and returns whether it did.

        Such a line may be how a spreadsheet wrote an empty cell.
        """
        framed = "\n" * (not block.continues_line) + block.text
        if not self.names[0] or not (blank := _BLANK_LINE.search(framed)):
            return False
        logger.warning(
            "%s, line %d: blank lines are passed over. If one is a packet's empty cell, fill it.",
            Path(self.text.name).name,
            block.first_line + framed.count("\n", 0, blank.start()) + block.continues_line,
        )
        return True

    def _cleaned(self, text: str) -> str:
        text = COMMENT.sub("", text)
        return text.translate(_BRACKETS) if self.bracketed else text

    def _refuse(self, block: Block, fits: Callable[[str], bool], wants_flags: bool) -> NoReturn:
        """Finds the block's first bad value by halving, as a block may hold a million."""
        lines = block.text.split("\n")
        line = _first_misfit(lines, fits)
        cells = _cells(lines[line])
        place = f"{self.text.name}, line {block.first_line + line}"
        refuse_value(place, cells[_first_misfit(cells, fits)], wants_flags)


def flags_in(text: str) -> Flags | None:
    """Returns the flags in a text without comments, or None if it holds anything else."""
    text = text.lower()
    if "." in text or "e" in text:
        text = _ZERO_DECIMALS.sub("", text)
    for word, flag in FLAG_WORDS.items():
        text = text.replace(word, str(flag))
    if not text.isascii():
        text = " ".join(text.split())
    digits = text.encode("ascii", "replace").translate(None, b' \t\n\x0b\x0c,;"\x1a')
    return None if digits.translate(None, b"01") else np.frombuffer(digits, np.uint8) == ord("1")


def _numbers_in(text: str) -> Integers | None:
    try:
        values = np.array(_cells(text), np.float64)
    except ValueError:
        return None
    return values.astype(np.int64) if are_sequence_numbers(values).all() else None


def _cells(text: str) -> list[str]:
    return text.translate(_SEPARATORS).split()


def _first_misfit(parts: list[str], fits: Callable[[str], bool]) -> int:
    low, high = 0, len(parts)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fits(" ".join(parts[low:middle])) else (low, middle)
    return low
