"""Reads a text file in any usual encoding, a block at a time so that memory stays small."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from channel.errors import TraceError
from channel.traces.compression import TraceFile

_BLOCK_CHARACTERS = 1 << 21
_MIN_BYTES_TO_JUDGE = 32
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0e-\x19\x1b-\x1f\x7f]")
_ABOVE_ASCII = bytes(range(0x80, 0x100))
_PRINTABLE = bytes([*b"\t\n\r", *range(0x20, 0x7F)])
# Up to the end of the last value that is known to be whole.
_WHOLE_VALUES = re.compile(r".*[^\s,;](?=[\s,;])", re.S)
_FENCE_OR_REMARK = re.compile(r"^(?:```|// ).*", re.M)
# A spreadsheet's #N/A or #DIV/0! stands where a value should, and is no comment.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])[^\n]*")


class Block(NamedTuple):
    """A block holds whole lines. Only a line longer than a block is cut, between values."""

    text: str
    first_line: int
    continues_line: bool


@dataclass(frozen=True)
class Text:
    """This is a trace file that has been recognised as text."""

    file: TraceFile
    encoding: str
    # Its first lines. Every line ends with \n, here and in blocks.
    head: str

    @property
    def name(self) -> str:
        return self.file.name

    def blocks(self, first_line: int = 1) -> Iterator[Block]:
        """Yields the text from `first_line`, which counts from 1 and must lie in the head."""
        with self.file.path.open(encoding=self.encoding, errors="replace") as stream:
            for _ in range(first_line - 1):
                stream.readline()
            line = first_line
            rest = ""
            continues = False
            while more := stream.read(_BLOCK_CHARACTERS):
                text = rest + more
                end = _whole_part(text) if len(more) == _BLOCK_CHARACTERS else len(text)
                text, rest = text[:end], text[end:]
                yield Block(_plain(text), line, continues)
                line += text.count("\n")
                continues = not text.endswith("\n")
                if continues and COMMENT.search(text):
                    rest = "# " + rest
            if rest:
                yield Block(_plain(rest), line, continues)

    def blocks_of_lines(self, first_line: int = 1) -> Iterator[Block]:
        """Yields blocks of whole lines, and refuses a line that is longer than a block."""
        for block in self.blocks(first_line):
            if block.continues_line:
                raise TraceError(
                    f"{self.name}, line {block.first_line}: it has over {_BLOCK_CHARACTERS:,} "
                    "characters, the limit."
                )
            yield block

    def count(self, characters: str) -> int:
        """Returns how often the commonest of these ASCII characters occurs.

        It is quick because it counts bytes. It may be too high, since in UTF-16 another character
        may hold the same byte.
        """
        counts = dict.fromkeys(characters.encode(), 0)
        with self.file.path.open("rb") as stream:
            while chunk := stream.read(_BLOCK_CHARACTERS):
                counts = {byte: count + chunk.count(byte) for byte, count in counts.items()}
        return max(counts.values())


def as_text(file: TraceFile) -> Text | None:
    """Returns the file as text, or None if it is binary."""
    if not (encoding := _encoding_of(file.head)):
        return None
    head = file.head.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")
    is_whole = file.size == len(file.head)
    return Text(file, encoding, _plain(head if is_whole else head[: _whole_part(head)]))


def _plain(text: str) -> str:
    """Undoes what a web page or a chat adds to text that is copied from it."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return _FENCE_OR_REMARK.sub("#", text) if "```" in text or "// " in text else text


def _whole_part(text: str) -> int:
    """Returns where an unfinished text can be cut: after its last line, or else after a value."""
    if end := text.rfind("\n") + 1:
        return end
    found = _WHOLE_VALUES.match(text, max(len(text) - 1000, 0))
    return found.end() if found else len(text)


def _encoding_of(head: bytes) -> str | None:
    """Returns the encoding of a file that begins with these bytes, or None if it is binary."""
    encodings = ["utf-8-sig", "cp1252"]
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-32", "utf-16"]
    elif head.startswith(codecs.BOM_UTF32_BE):
        encodings = ["utf-32"]
    elif not any(head[0::2]) or not any(head[1::2]):
        encodings.insert(0, "utf-16-be" if head[0] == 0 else "utf-16-le")
    for encoding in encodings:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(head)
        except UnicodeError:
            continue
        mostly_ascii = len(text.encode("ascii", "ignore")) >= len(text) / 2
        if text and mostly_ascii and not _CONTROL_CHARACTER.search(text):
            return encoding
    # Text in another code page, or with a few odd bytes, would give a wild loss rate as packed
    # bits. Only names and comments can hold what is then decoded wrongly.
    content = head.rstrip(b"\0")
    unprintable = content.translate(None, _PRINTABLE)
    controls = unprintable.translate(None, _ABOVE_ASCII)
    is_text = len(unprintable) < 0.75 * len(content) and len(controls) < 0.05 * len(content)
    return "utf-8-sig" if is_text and len(content) >= _MIN_BYTES_TO_JUDGE else None
