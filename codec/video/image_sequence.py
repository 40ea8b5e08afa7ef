"""Reads numbered files of one picture each, named as in FFmpeg: `im%d.png` or `%04d.jpg`."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import av

from codec.base.errors import VideoError
from codec.video.container import open_container
from codec.video.decoding import decoded_frames
from codec.video.footage import Footage

MAX_IMAGES = 100_000

_PATTERN = re.compile(r"(.*)%0?([0-9]?)d(.*)", re.S)


def is_sequence_name(name: str) -> bool:
    """Returns whether a name has a placeholder for a number, such as `%d` or `%04d`."""
    return bool(_PATTERN.fullmatch(name))


def numbered_names(pattern: str, names: Iterable[str]) -> list[tuple[int, str]]:
    """Returns (number, name) for each of the names that fits the pattern, sorted by number.

    >>> numbered_names("im%d.png", ["im10.png", "im9.png", "im09.png", "im9.jpg"])
    [(9, 'im9.png'), (10, 'im10.png')]
    """
    if not (parts := _PATTERN.fullmatch(pattern)):
        return []
    before, width, after = parts.groups()
    name_pattern = re.compile(f"{re.escape(before)}([0-9]{{1,18}}){re.escape(after)}")
    found = filter(None, map(name_pattern.fullmatch, names))
    padded = (each for each in found if each[1] == str(int(each[1])).zfill(int(width or 0)))
    return sorted((int(each[1]), each[0]) for each in padded)


def files_of(path: Path) -> list[Path]:
    """Returns the file itself, if there is one of that name, or else the files of its sequence."""
    # Unlike Path.is_file, this takes a text too long for a name as no file.
    return [path] if os.path.isfile(path) else [file for _, file in _numbered_files(path)]  # noqa: PTH113


@contextmanager
def open_sequence(path: Path) -> Iterator[Footage]:
    """Opens an image sequence as footage.

    The numbers may start anywhere. A gap, at which FFmpeg would stop, raises a VideoError.
    """
    numbered = _numbered_files(path)
    if not numbered:
        raise VideoError(f"No file fits the name {path}.")
    if len(numbered) > MAX_IMAGES:
        raise VideoError(f"{path} names over {MAX_IMAGES:,} files, the limit.")
    for (number, file), (following, _) in pairwise(numbered):
        if following != number + 1:
            raise VideoError(
                f"{path} lacks picture {number + 1}, after {file.name}. Restore it, or number "
                "the files anew."
            )
    files = [file for _, file in numbered]
    with open_container(files[0]) as first:
        # The size of a still picture says nothing of a video's bit rate.
        yield replace(
            first,
            frame_rate=None,
            frames=map(_only_picture, files),
            count=len(files),
            stamps=None,
            mean_picture_bits=None,
        )


def _numbered_files(pattern: Path) -> list[tuple[int, Path]]:
    if is_sequence_name(pattern.name):
        with suppress(OSError, ValueError):
            names = (entry.name for entry in os.scandir(pattern.parent) if entry.is_file())
            found = numbered_names(pattern.name, names)
            return [(number, pattern.with_name(name)) for number, name in found]
    return []


def _only_picture(file: Path) -> av.VideoFrame:
    with closing(decoded_frames(file)) as frames:
        found = list(islice(frames, 2))
    if len(found) != 1:
        held = "several pictures" if found else "no picture"
        raise VideoError(f"{file} holds {held}, and each file of a sequence must hold one.")
    return found[0]
