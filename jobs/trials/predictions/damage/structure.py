"""Reads from a stream's headers where its pictures' segments are, and what a loss can reach."""

from itertools import pairwise

import numpy as np

from codec.base.arrays import Records
from codec.interface.stream import PreparedStream

PICTURE = np.dtype(
    [
        # The stream's numbers of its first and last segments. A skipped picture is given the one
        # after the stream's last, which is never lost.
        ("first_segment", np.int64),
        ("last_segment", np.int64),
        # The correlation of a new loss's error with the error that is there already: if the same
        # place was lost in the picture before, and if not.
        ("burst_correlation", np.float32),
        ("correlation", np.float32),
        ("is_key", np.bool_),
        # Whether it hands its errors on to the pictures that follow. A B picture does not, nor does
        # one that is no reference.
        ("is_anchor", np.bool_),
    ],
    align=True,
)


def picture_table(stream: PreparedStream) -> Records:
    """Returns a `PICTURE` for each picture in display order. Its correlations are left at 0."""
    pictures = np.zeros(len(stream.pictures), PICTURE)
    counts = np.array([len(picture.segments) for picture in stream.pictures])
    ends = counts.cumsum()
    pictures["first_segment"] = np.where(counts, ends - counts, ends[-1])
    pictures["last_segment"] = np.where(counts, ends - 1, ends[-1])
    pictures["is_key"] = [picture.is_key for picture in stream.pictures]
    times = np.array(stream.bitstream.timestamps)
    pictures["is_anchor"] = times == np.maximum.accumulate(times)
    references = _references(stream)
    for picture, following in pairwise(each for each in stream.pictures if each.segments):
        # A key picture that is lost is concealed from the one before it.
        pictures["is_anchor"][picture.number] &= picture.number in references or following.is_key
    return pictures[np.argsort(times)]


def b_references(stream: PreparedStream) -> list[list[int]]:
    """Returns what each B picture may predict from, apart from the anchor that is shown before it.

    Pictures count in display order. References that have several segments are left out.
    """
    references = _references(stream)
    needed: list[list[int]] = [[] for _ in stream.pictures]
    latest = -1
    group: list[int] = []
    for picture in stream.pictures:
        if picture.timestamp > latest:
            latest, group = picture.timestamp, []
        needed[picture.timestamp] = group
        if picture.number in references and len(picture.segments) == 1:
            group = [*group, picture.timestamp]
    return needed


def _references(stream: PreparedStream) -> set[int]:
    return {number for picture in stream.pictures for number in picture.references}
