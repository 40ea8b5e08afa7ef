"""Runs through a stream's pictures for each group of `LANES` receivers.

Work is spared where a clip is still. A macroblock that no lane changes is not written again, and is
not measured again unless the source changes. One that no loss has reached is measured only in the
first group of receivers.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Int16s, Int32s, Integers, Record, Records, frozen
from codec.base.jit import inline, kernel
from codec.dsp.blocks import MacroblockPosition
from codec.dsp.lanes import LANES
from codec.dsp.prediction import ReferenceList
from codec.dsp.scratch import scratch
from codec.dsp.simd import prefetch, repeat, store
from codec.h263.decoder.lanes.errors import SUMS, Originals, add_to_sums, measure, store_sums
from codec.h263.decoder.lanes.reconstruction import LanePicture, is_still, reconstruct
from codec.h263.decoder.lanes.repairs import motion_of_repair, plan_repairs
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.metrics.scores import Scores
from codec.model.macroblock import INTRA, MACROBLOCK, STILL
from codec.resilience.concealment.temporal import VectorRecovery
from codec.video.pictures import Pictures
from codec.video.size import Size

# This allows one picture of up to CIF in all lanes. A larger one would not stay in the cache, and
# decoding one receiver at a time is then quicker.
_MAX_PICTURE_BYTES = 5 << 20
_MAX_RING_BYTES = 256 << 20
_HUGE_PAGE_BYTES = 2 << 20
# Without a gap, QCIF and CIF pictures lie a multiple of 4 KiB apart. A processor then makes a read
# of one wait for a write to the other, whose address ends in the same bits.
_GAP_PIXELS = 48
# Repairs are planned for about this many macroblocks at a time, over all trials and pictures.
_MAX_PLANNED_MACROBLOCKS = 1 << 23
_UNKNOWN = -1
_SUMS_IN_ALL_LANES = SUMS * LANES

_PICTURE = np.dtype(
    [
        # A picture that the encoder skipped has the other fields of the last coded one.
        ("is_coded", np.int64),
        # Its place among the coded pictures.
        ("position", np.int64),
        ("rounding", np.int64),
        ("first_residual", np.int64),
        ("first_window", np.int64),
    ]
)


def fits_lanes(stream_format: Format) -> bool:
    """Returns whether `score_in_lanes` can decode this format.

    The pictures must be small enough. Annexes F and J are ruled out, because under them a loss also
    changes the macroblocks around it.
    """
    picture_bytes = stream_format.coded_size.picture_bytes * LANES
    is_small = (
        picture_bytes <= _MAX_PICTURE_BYTES
        and (stream_format.references + 1) * picture_bytes <= _MAX_RING_BYTES
    )
    return is_small and stream_format.annexes.isdisjoint("FJ")


class _Stream(NamedTuple):
    """The parsed pictures and the source's, laid end to end for one kernel to take."""

    pictures: Records
    # Indexed [coded picture, macroblock].
    macroblocks: Records
    residuals: Int16s
    windows: Integers
    # Indexed [picture, byte].
    originals: Bytes
    size: Size


class _Memory(NamedTuple):
    """The decoder's pictures, and what it knows of each macroblock over all lanes."""

    # The pictures, one after another. Each new one overwrites the oldest.
    ring: Bytes
    # For a picture in each slot of the ring, the offsets of its references.
    starts: Integers
    # For how many coded pictures in a row no lane has changed the macroblock.
    unchanged_for: Integers
    # Whether it is known to be that of the clean decode in every lane.
    is_clean: Flags
    # Its squared errors in the last picture, indexed [macroblock, plane × LANES + lane].
    errors: Int32s
    # Those of the clean decode, as far as they are known, indexed [picture, macroblock, plane].
    clean_errors: Int32s


def score_in_lanes(
    stream_format: Format,
    pictures: list[ParsedPicture | None],
    originals: Pictures,
    size: Size,
    method: VectorRecovery,
    usable: Flags,
    by_macroblock: bool,
) -> Scores:
    """Decodes the `pictures` in each trial, and measures them against the source's `originals`.

    A picture that was skipped is None. The first must be intra, and whole in every trial. `usable`
    flags what can be decoded, and is indexed [picture, trial, segment], or [picture, trial,
    macroblock] if `by_macroblock`. The number of trials must be a multiple of `LANES`.
    """
    grid = stream_format.grid
    macroblocks = [each.macroblocks if each else None for each in pictures]
    stream = _laid_end_to_end(pictures, originals, size)
    memory = _new_memory(stream_format, len(pictures))
    scores = Scores.blank(usable.shape[1], len(pictures), ())
    groups = scores.records.reshape(-1, LANES, len(pictures))
    step = max(_MAX_PLANNED_MACROBLOCKS // (LANES * len(pictures) * grid.macroblocks), 1)
    for first in range(0, len(groups), step):
        flags = usable[:, first * LANES : (first + step) * LANES]
        repairs = plan_repairs(method, grid, macroblocks, flags, by_macroblock)
        for spans, records in zip(repairs.spans, groups[first : first + step], strict=True):
            _decode_and_measure(stream, memory, repairs.records, spans, records)
    return scores


def _laid_end_to_end(
    pictures: list[ParsedPicture | None], originals: Pictures, size: Size
) -> _Stream:
    coded = [each for each in pictures if each]
    table = np.empty(len(pictures), _PICTURE)
    table["is_coded"] = [bool(each) for each in pictures]
    table["position"] = positions = table["is_coded"].cumsum() - 1
    table["rounding"] = np.array([each.syntax.rounding for each in coded])[positions]
    table["first_residual"] = np.cumsum([0, *(len(each.residuals) for each in coded)])[positions]
    table["first_window"] = np.cumsum([0, *(len(each.windows) for each in coded)])[positions]
    macroblocks = np.frombuffer(b"".join(each.macroblocks.tobytes() for each in coded), MACROBLOCK)
    return _Stream(
        table,
        macroblocks.reshape(len(coded), -1),
        np.concatenate([each.residuals for each in coded]),
        np.concatenate([each.windows for each in coded]),
        frozen(
            np.ascontiguousarray(originals if isinstance(originals, np.ndarray) else [*originals])
        ),
        size,
    )


def _new_memory(stream_format: Format, pictures: int) -> _Memory:
    slots = stream_format.references + 1
    picture_bytes = stream_format.coded_size.picture_bytes + _GAP_PIXELS
    count = stream_format.grid.macroblocks
    return _Memory(
        ring=_aligned_bytes(slots * picture_bytes * LANES),
        starts=(np.arange(slots)[:, np.newaxis] - np.arange(1, slots)) % slots * picture_bytes,
        unchanged_for=np.empty(count, np.int64),
        is_clean=np.empty(count, np.bool_),
        errors=np.empty((count, 3 * LANES), np.int32),
        clean_errors=np.full((pictures, count, 3), _UNKNOWN, np.int32),
    )


def _aligned_bytes(size: int) -> Bytes:
    """Returns an empty array that begins at a huge page, so that it spans few pages."""
    memory = np.empty(size + 2 * _HUGE_PAGE_BYTES, np.uint8)
    return memory[-memory.ctypes.data % _HUGE_PAGE_BYTES :][:size]


@inline
def _picture_of(stream: _Stream, memory: _Memory, entry: Record) -> LanePicture:
    slots = len(memory.starts)
    slot = entry.position % slots
    return LanePicture(
        memory.ring[slot * (memory.ring.size // slots) :],
        ReferenceList(memory.ring, memory.starts[slot], entry.rounding),
        stream.macroblocks[entry.position],
        stream.residuals[entry.first_residual :],
        stream.windows[entry.first_window :],
    )


@inline
def _decode(
    picture: LanePicture,
    memory: _Memory,
    index: int,
    place: MacroblockPosition,
    repairs: Records,
    lost: int,
) -> bool:
    """Decodes one macroblock, and returns whether it is unchanged in every lane."""
    macroblock = picture.macroblocks[index]
    prefetch(picture.macroblocks, index + 8)
    still = is_still(macroblock)
    is_unchanged = still and not macroblock.pattern
    for number in range(repairs.size):
        is_unchanged = is_unchanged and motion_of_repair(repairs[number]) == STILL
    # The slot last held the picture that is one older than the oldest reference.
    holds_last = memory.unchanged_for[index] >= picture.reference_list.starts.size
    if not (is_unchanged and holds_last):
        reconstruct(picture, macroblock, place, repairs, lost, holds_last)
    if is_unchanged:
        memory.unchanged_for[index] += 1
    else:
        memory.unchanged_for[index] = 0
        has_clean_prediction = macroblock.mode == INTRA or (still and memory.is_clean[index])
        memory.is_clean[index] = has_clean_prediction and not lost
    return is_unchanged


@inline
def _measure(
    out: Bytes,
    originals: Originals,
    memory: _Memory,
    number: int,
    index: int,
    place: MacroblockPosition,
    is_unchanged: bool,
) -> None:
    """Brings a macroblock's entry in `memory.errors` up to date with picture `number`."""
    errors, clean_errors = memory.errors[index], memory.clean_errors[number, index]
    is_clean = memory.is_clean[index]
    if is_clean and clean_errors[0] != _UNKNOWN:
        for plane in range(3):
            store(errors, plane * LANES, repeat(clean_errors[plane], np.int32, LANES))
        return
    measure(errors, out, originals, place, is_unchanged and number > 0)
    for plane in range(3 if is_clean else 0):
        clean_errors[plane] = errors[plane * LANES]


@kernel
def _decode_and_measure(
    stream: _Stream, memory: _Memory, repairs: Records, spans: Integers, scores: Records
) -> None:
    """Decodes the stream for one group of trials, and fills their `scores`, [lane, picture].

    Each macroblock is measured right after it is decoded, while it is still in the nearest cache.
    """
    columns, rows = (stream.size.width + 15) >> 4, (stream.size.height + 15) >> 4
    sums = scratch(_SUMS_IN_ALL_LANES, np.int64)
    memory.unchanged_for[:] = 0
    memory.is_clean[:] = False
    for number in range(stream.pictures.size):
        entry = stream.pictures[number]
        picture = _picture_of(stream, memory, entry)
        originals = Originals(stream.originals[number], stream.originals[number - 1], stream.size)
        end, last = spans[number, 0], spans[number, 1]
        sums[:] = 0
        for row in range(rows):
            for column in range(columns):
                index = row * columns + column
                place = MacroblockPosition(16 * column, 16 * row, 16 * columns, 16 * rows)
                start, lost = end, 0
                prefetch(repairs, end + 16)
                while end < last and repairs[end].macroblock == index:
                    lost |= repairs[end].lanes
                    end += 1
                is_unchanged = not entry.is_coded or _decode(
                    picture, memory, index, place, repairs[start:end], lost
                )
                _measure(picture.out, originals, memory, number, index, place, is_unchanged)
                add_to_sums(sums, memory.errors[index], stream.size, place, lost)
        store_sums(scores, number, sums, columns * rows if entry.is_coded else 0)
