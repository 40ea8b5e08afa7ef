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
from typing import Self

from pydantic import PrivateAttr

from codec.base.cache import cache_folder
from codec.base.errors import VideoError
from codec.base.options import OpenOptions
from codec.interface.codec import SortedOptions
from codec.library.base import Library

MOST_FILE_BYTES = 64 << 20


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
    def made_safe(self, codec: Library) -> Iterator[dict[str, str]]:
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


def sort_options(codec: Library, given: Mapping[str, object]) -> SortedOptions:
    """Options that are packed inside the library's own list of them are taken out of it first."""
    found, options = SortedOptions({}, {}, []), _unpacked(given, codec.parameters_option)
    reading = dict(codec.reading_options)
    writing = {*codec.writing_options, *codec.statistics_options}
    if codec.statistics_options and _take_out_passes(options, found):
        if not any(usual_name(name) in codec.statistics_options for name in options):
            raise VideoError("encoder.options.pass asks for a second pass, which needs its stats.")
        reading |= dict.fromkeys(codec.statistics_options, ())
    for name, value in options.items():
        usual = usual_name(name)
        if usual in reading:
            (found.plain if value in reading[usual] else found.reading)[usual] = value
        elif usual in writing or _negated(usual) in {*writing, *reading}:
            found.left_out.append(name)
        else:
            found.plain[name] = value
    return found


def _take_out_passes(options: dict[str, str], found: SortedOptions) -> bool:
    """Keeps of `pass` only that it reads statistics, and returns whether it does.

    A value of 1 writes them, 2 reads them, and 3 does both.
    """
    reads = False
    for name in [name for name in options if "pass" in (usual_name(name), _negated(name))]:
        value, is_plain = options.pop(name), usual_name(name) == "pass"
        reads = is_plain and value in ("2", "3")
        if not (is_plain and value in ("0", "2")):
            found.left_out.append(name)
    if reads:
        found.plain["pass"] = "2"
    return reads


def _negated(name: str) -> str:
    """Either library takes "no" before any name, and then a file's name becomes "false"."""
    return usual_name(name).removeprefix("no").removeprefix("-")


def usual_name(name: str) -> str:
    """The libraries take several spellings of an option's name.

    >>> usual_name(" --Analysis_Save")
    'analysis-save'
    """
    return name.strip().lower().replace("_", "-").lstrip("-")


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
