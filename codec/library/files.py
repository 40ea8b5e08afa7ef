"""Handles the encoder options that name files.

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

from codec.base.cache import working_folder
from codec.base.errors import VideoError
from codec.base.options import OpenOptions
from codec.interface.codec import OptionsByRole
from codec.library.base import Library

_IN_KILOBITS = {"vbv-maxrate": "maxrate", "vbv-bufsize": "bufsize"}

MAX_FILE_BYTES = 64 << 20


class LibraryOptions(OpenOptions):
    """`encoder.options`, with the content of the files that they read once those are loaded."""

    _files: dict[str, bytes] = PrivateAttr(default_factory=dict)

    def with_files(self, files: Mapping[str, Path]) -> Self:
        """Returns a copy that holds the content of `files`, which gives each option's path."""
        for file in files.values():
            if file.stat().st_size > MAX_FILE_BYTES:
                raise VideoError(
                    f"{file} is larger than {MAX_FILE_BYTES >> 20} MiB, the limit for a file "
                    "that encoder.options name."
                )
        loaded = self.model_copy()
        loaded._files = {name: file.read_bytes() for name, file in files.items()}
        return loaded

    @property
    def file_digests(self) -> dict[str, str]:
        """The SHA-256 digest of each loaded file, by the name of its option."""
        return {name: hashlib.sha256(data).hexdigest() for name, data in self._files.items()}

    @contextmanager
    def with_private_copies(self, codec: Library) -> Iterator[dict[str, str]]:
        """Yields the options to give the library, without those that would write a file.

        Options that read a file point to temporary copies, which last until the context ends.
        """
        plain, input_files, _ = options_by_role(codec, self.given)
        if not input_files:
            yield plain
            return
        with tempfile.TemporaryDirectory(dir=working_folder()) as folder:
            copies = {
                name: Path(folder, f"{index}{Path(input_files[name]).suffix}")
                for index, name in enumerate(input_files)
            }
            for name, copy in copies.items():
                copy.write_bytes(self._files[name])
            yield plain | {name: str(copy) for name, copy in copies.items()}


def options_by_role(codec: Library, given: Mapping[str, object]) -> OptionsByRole:
    """Sorts options into plain ones, those that read a file, and those that are left out.

    Options that are packed into one value, such as `x264-params`, are unpacked first.
    """
    result = OptionsByRole({}, {}, [])
    options = _unpacked(given, codec.parameters_option)
    for name, value in list(options.items()):
        # FFmpeg sets x264's buffer anew from its own options at each picture, undoing these.
        if (ffmpeg_name := _IN_KILOBITS.get(canonical_name(name))) and value.isdecimal():
            del options[name]
            options[ffmpeg_name] = str(1000 * int(value))
    input_files = dict(codec.reading_options)
    writing = {*codec.writing_options, *codec.statistics_options}
    if codec.statistics_options and _take_out_passes(options, result):
        if not any(canonical_name(name) in codec.statistics_options for name in options):
            raise VideoError("encoder.options.pass asks for a second pass, which needs its stats.")
        input_files |= dict.fromkeys(codec.statistics_options, ())
    for name, value in options.items():
        canonical = canonical_name(name)
        if canonical in input_files:
            group = result.plain if value in input_files[canonical] else result.input_files
            group[canonical] = value
        elif canonical in writing or _without_negation(canonical) in {*writing, *input_files}:
            result.output_files.append(name)
        else:
            result.plain[name] = value
    return result


def _take_out_passes(options: dict[str, str], result: OptionsByRole) -> bool:
    """Removes `pass` from `options`, and returns whether it asks to read statistics.

    A value of 1 writes statistics, 2 reads them, and 3 does both. Only the reading is kept, as
    `pass` 2 in `result`.
    """
    reads = False
    for name in [
        name for name in options if "pass" in (canonical_name(name), _without_negation(name))
    ]:
        value = options.pop(name)
        is_plain = canonical_name(name) == "pass"
        reads = is_plain and value in ("2", "3")
        if not (is_plain and value in ("0", "2")):
            result.output_files.append(name)
    if reads:
        result.plain["pass"] = "2"
    return reads


def _without_negation(name: str) -> str:
    """Returns an option's canonical name without a leading "no".

    x264 and x265 both accept "no" before any name, and a file's name then becomes "false".
    """
    return canonical_name(name).removeprefix("no").removeprefix("-")


def canonical_name(name: str) -> str:
    """Returns one spelling of an option's name, of the several that the libraries accept.

    >>> canonical_name(" --Analysis_Save")
    'analysis-save'
    """
    return name.strip().lower().replace("_", "-").lstrip("-")


def _unpacked(given: Mapping[str, object], parameters_option: str | None) -> dict[str, str]:
    """Returns the options as strings, with `x264-params: a=1:b=2` split into a and b."""
    options = {name: str(value) for name, value in given.items()}
    for pair in filter(None, options.pop(parameters_option or "", "").split(":")):
        name, _, value = pair.partition("=")
        options[name] = value or "1"
    for name in options:
        if not re.fullmatch(r"\s*[\w-]+\s*", name, re.ASCII):
            raise VideoError(f"encoder.options has {name!r}, which is not the name of an option.")
    return options
