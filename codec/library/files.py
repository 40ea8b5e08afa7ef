"""The encoder options that name files.

A sweep or a result folder may come from anyone, so an option that would write a file never reaches
the library. A file that an option reads is an input of the sweep: its content travels with the
settings, and the library is given a private copy.
"""

import hashlib
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from pydantic import PrivateAttr

from codec.cache import cache_folder
from codec.errors import VideoError
from codec.library.base import LibraryCodec
from codec.options import OpenOptions

MOST_FILE_BYTES = 64 << 20

# The value of `pass` is a set of these flags.
_WRITES_STATISTICS, _READS_STATISTICS = 1, 2


class SortedOptions(NamedTuple):
    """The options that a sweep gives, by what they do with files."""

    plain: dict[str, str]
    # The value of each of these is a path, as the sweep has it.
    reading: dict[str, str]
    left_out: list[str]


class LibraryOptions(OpenOptions):
    """`encoder.options`, with the content of the files that they read once those are loaded."""

    _files: dict[str, bytes] = PrivateAttr(default_factory=dict)

    def with_files(self, files: Mapping[str, Path]) -> Self:
        """`files` says where each option's file is."""
        for file in files.values():
            if file.stat().st_size > MOST_FILE_BYTES:
                raise VideoError(
                    f"{file} is larger than {MOST_FILE_BYTES >> 20} MiB, the limit for a file "
                    "that encoder.options name."
                )
        loaded = self.model_copy()
        loaded._files = {name: file.read_bytes() for name, file in files.items()}
        return loaded

    @property
    def file_digests(self) -> dict[str, str]:
        return {name: hashlib.sha256(data).hexdigest() for name, data in self._files.items()}

    @contextmanager
    def made_safe(self, codec: LibraryCodec) -> Iterator[dict[str, str]]:
        """Yields the options to give the library. The files that they name last that long."""
        plain, reading, _ = sort_options(codec, self.given)
        if not reading:
            yield plain
            return
        cache_folder().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="options-", dir=cache_folder()) as folder:
            copies = {
                name: Path(folder, f"{at}{Path(reading[name]).suffix}")
                for at, name in enumerate(reading)
            }
            for name, copy in copies.items():
                copy.write_bytes(self._files[name])
            yield plain | {name: str(copy) for name, copy in copies.items()}


def sort_options(codec: LibraryCodec, given: Mapping[str, object]) -> SortedOptions:
    """Options that are packed inside the library's own list of them are taken out of it first."""
    found = SortedOptions({}, {}, [])
    options = _unpacked(given, codec.parameters_option)
    passes = [_pass_flags(value) for name, value in options.items() if usual_name(name) == "pass"]
    second_pass = bool(passes and passes[-1] & _READS_STATISTICS)
    for name, value in options.items():
        usual = usual_name(name)
        # Either library takes "no" before any name, and then reads the value as "false".
        meant = {usual, usual.removeprefix("no").removeprefix("-")}
        if "pass" in meant and codec.statistics_options:
            if second_pass and usual == "pass":
                found.plain["pass"] = str(_READS_STATISTICS)
            if usual != "pass" or _pass_flags(value) & _WRITES_STATISTICS:
                found.left_out.append(name)
        elif (usual in codec.statistics_options and second_pass) or (
            usual in codec.reading_options and value not in codec.reading_options[usual]
        ):
            found.reading[usual] = value
        elif usual not in codec.reading_options and meant & codec.file_options:
            found.left_out.append(name)
        else:
            found.plain[name] = value
    if (
        second_pass
        and codec.statistics_options
        and not found.reading.keys() & {*codec.statistics_options}
    ):
        raise VideoError("encoder.options.pass asks for a second pass, which needs options.stats.")
    return found


def usual_name(name: str) -> str:
    """The libraries take several spellings of an option's name.

    >>> usual_name(" --Analysis_Save")
    'analysis-save'
    """
    return name.strip().lower().replace("_", "-").lstrip("-")


def _pass_flags(value: str) -> int:
    """A value that is not plainly 0 or 2 is taken to write."""
    return int(value) if value in ("0", "2", "3") else _WRITES_STATISTICS


def _unpacked(given: Mapping[str, object], parameters_option: str | None) -> dict[str, str]:
    """`x264-params: a=1:b=2` stands for the options a and b."""
    options = {name: str(value) for name, value in given.items()}
    for pair in filter(None, options.pop(parameters_option or "", "").split(":")):
        name, _, value = pair.partition("=")
        options[name] = value or "1"
    for name in options:
        if not re.fullmatch(r"\s*[\w-]+\s*", name, re.ASCII):
            raise VideoError(f"encoder.options has {name!r}, which is not the name of an option.")
    return options
