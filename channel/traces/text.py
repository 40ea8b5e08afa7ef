"""Reads a text file a block at a time, so that memory stays small."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from channel.errors import TraceError
from channel.traces.compression import TraceFile

_BLOCK_CHARACTERS = 1 << 21
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f\x7f]")
# A spreadsheet's #N/A or #DIV/0! stands where a value should, and "run #2" is a name.
_COMMENT = re.compile(r"^[ \t]*(?:#(?!N/A|[A-Z/0]+[!?])|```).*|(?<=\s)# [^\"\n]*$", re.M)


class Block(NamedTuple):
    text: str
    first_line: int


class Text(NamedTuple):
    """A trace file that is text. Every line ends with \\n, in its `head` and in its blocks."""

    file: TraceFile
    encoding: str
    head: str

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def bare_head(self) -> str:
        return _COMMENT.sub("", self.head)

    def blocks_of_lines(self) -> Iterator[Block]:
        """Yields whole lines. One of over two blocks is cut, after a comma if one is near."""
        with self.file.path.open(encoding=self.encoding, errors="replace") as stream:
            line = 1
            while text := stream.read(_BLOCK_CHARACTERS):
                text += stream.readline(_BLOCK_CHARACTERS)
                for _ in range(100):
                    text += "" if text[-1] in ",;\n" else stream.read(1)
                yield Block(text, line)
                line += text.count("\n")

    def bare_blocks(self) -> Iterator[Block]:
        """Yields the blocks without their comments."""
        for text, line in self.blocks_of_lines():
            yield Block(_COMMENT.sub("", text) if "#" in text or "`" in text else text, line)

    def count(self, characters: str) -> int:
        """Returns how often the commonest of these ASCII characters occurs among the bytes."""
        with self.file.path.open("rb") as stream:
            chunks = iter(lambda: stream.read(_BLOCK_CHARACTERS), b"")
            counts = [[chunk.count(byte) for byte in characters.encode()] for chunk in chunks]
        return max(map(sum, zip(*counts, strict=True)))


def as_text(file: TraceFile, advice: str) -> Text:
    """Returns the file as text. If it is binary, the TraceError ends with this advice."""
    # This tells Unicode's forms apart. In any other code page only names are then misspelt.
    encoding = json.detect_encoding(file.head)
    head = re.sub("\r\n?", "\n", file.head.decode(encoding, "replace"))
    if _CONTROL_CHARACTER.search(head) or head.count("\N{REPLACEMENT CHARACTER}") > len(head) / 2:
        raise TraceError(f"{file.name} is binary, and of no kind that is read here. {advice}")
    is_whole = file.size == len(file.head)
    if is_whole and not _COMMENT.sub("", head).strip():
        raise TraceError(f"{file.name} is empty, or holds nothing but comments.")
    return Text(file, encoding, head if is_whole else head.rpartition("\n")[0] or head)
