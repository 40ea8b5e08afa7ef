"""Decodes a file of a library's codec from which pictures or slices may be missing."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import compress, pairwise
from pathlib import Path
from statistics import fmean

import numpy as np

from codec.base.errors import VideoError
from codec.library.stream import LibraryStream
from codec.library.syntax.base import MAX_MISSING_PICTURES, CompletedPicture
from codec.model.decoding import DisplayedPicture, ReceivedStream
from codec.resilience.concealment.library import LibraryConcealment
from codec.resilience.decoder_settings import DecoderSettings
from codec.user_stream.reading import (
    Codecs,
    in_display_order,
    naming_bad_headers,
    output_order,
    read_coded_file,
)
from codec.video.joining import find_join
from codec.video.layers import check_layers

logger = logging.getLogger(__name__)

# Time stamps are steady if each step is within this share of a picture from a whole number of them.
_STEADY_TOLERANCE = 0.2


class DamagedFile:
    """A file's stream, with a placeholder for each picture and slice that it is seen to lack."""

    def __init__(self, path: Path, codecs: Codecs, settings: DecoderSettings) -> None:
        """Raises a VideoError if the file cannot be read, or the concealment cannot run on it.

        A default concealment that cannot run gives way to the library's own.
        """
        check_layers(path)
        with naming_bad_headers(path):
            coded = read_coded_file(path, codecs)
            bitstream = coded.bitstream
            # Damage alone can make the decoder mix up the order, so the headers are asked first.
            if coded.library.read_syntax(bitstream).may_reorder:
                bitstream = in_display_order(
                    bitstream, output_order(coded, shows_damage=True) or [0]
                )
            gaps, step = _gaps(coded.found.times)
            if step and coded.time_base:
                bitstream = replace(bitstream, frame_rate=1 / (step * coded.time_base))
            self._pictures = coded.library.read_syntax(bitstream).with_placeholders(gaps)
            self._pictures = self._pictures[_count_before_join(path, self._pictures) :]
            self._library = coded.library
            self._bitstream = bitstream
            obstacle = None
            if settings.concealment.is_in_loop:
                obstacle = LibraryStream(coded.library, bitstream).concealment_obstacle
            if obstacle or settings.concealment.freezes:
                settings = settings.defaulting_to(LibraryConcealment())
            if settings.concealment.is_in_loop:
                if obstacle:
                    raise VideoError(settings.concealment.refusal(str(path), obstacle))
                codecs[bitstream.codec].check_concealment()
        self.settings = settings
        self._path = path
        self.size = bitstream.size
        self.frame_rate = bitstream.frame_rate
        self.unreadable_slices = coded.found.unreadable
        # Whether anything is there of each picture.
        self._is_present = [*map(_has_any, self._pictures)]

    def decode(self, conceals_missing: bool) -> Iterator[DisplayedPicture]:
        """Yields the pictures. Unless it `conceals_missing` ones, those are left out."""
        pictures = (
            self._pictures if conceals_missing else [*compress(self._pictures, self._is_present)]
        )
        segments = tuple(tuple(segment for segment, _ in picture) for picture in pictures)
        arrived = np.array([[flag for picture in pictures for _, flag in picture]])
        with naming_bad_headers(self._path):
            stream = LibraryStream(self._library, replace(self._bitstream, pictures=segments))
        for picture in stream.decode(ReceivedStream(arrived), self.settings, plainly=True):
            yield picture.displayed(self.size)

    def with_repeats(self, present: Iterator[DisplayedPicture]) -> Iterator[DisplayedPicture]:
        """Yields the pictures that are `present`, and repeats the last for each missing one."""
        last = None
        for is_present in self._is_present:
            if is_present:
                last = next(present)
                yield last
            elif last:
                yield last._replace(concealed=last.concealed[:0])


def _has_any(picture: CompletedPicture) -> bool:
    return any(is_present for _, is_present in picture)


def _count_before_join(path: Path, pictures: Sequence[CompletedPicture]) -> int:
    """Returns how many placeholders precede a file that joins an intra refresh, and so lost none.

    If the file lacks just one picture, and starts at no place to join, that was its key picture.
    """
    missing = [*map(_has_any, pictures)].index(True)
    join = find_join(path)
    if not join or not join.is_periodic or (missing == 1 and join.packet):
        return 0
    logger.warning(
        "%s has no key picture to start from, so its pictures are incomplete until its intra "
        "refresh is done.",
        path.name,
    )
    return missing


def _gaps(times: Sequence[int | None]) -> tuple[list[int] | None, Fraction | None]:
    """Returns how many pictures the time stamps leave out before each, and their step.

    Both are None unless the time stamps are steady. The first picture is due at time 0, unless it
    is far later.
    """
    known = [time for time in times if time is not None]
    steps = [after - before for before, after in pairwise(known)]
    if len(known) < len(times) or not steps or min(steps) <= 0:
        return None, None
    shortest = min(steps)
    # The mean evens out the rounding of time stamps, which a long gap would multiply.
    usual = fmean(step for step in steps if step < 1.5 * shortest)
    counts = [round(step / usual) for step in steps]
    errors = (abs(step / usual - count) for step, count in zip(steps, counts, strict=True))
    if (
        max(errors) > _STEADY_TOLERANCE
        or not 0 < min(counts) <= max(counts) <= MAX_MISSING_PICTURES
    ):
        return None, None
    before_first = round(known[0] / usual)
    before_first *= 0 < before_first <= MAX_MISSING_PICTURES
    return [before_first, *(count - 1 for count in counts)], Fraction(sum(steps), sum(counts))
