"""Builds the model of a stream under a receiver, in one pass over what the probes show."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from codec.base.arrays import Flags, Floats, Records
from codec.interface.stream import PreparedStream
from codec.resilience.concealment.median import Median
from codec.resilience.decoder_settings import DecoderSettings
from jobs.trials.predictions.damage.cells import CELL, Cells
from jobs.trials.predictions.damage.fitting import fit_picture
from jobs.trials.predictions.damage.model import DamageModel
from jobs.trials.predictions.damage.probes import PROBES, probe_pictures
from jobs.trials.predictions.damage.propagation import PICTURE, Tables


def learn(stream: PreparedStream, settings: DecoderSettings) -> DamageModel:
    """Returns the model. It depends on nothing but the stream and the receiver."""
    layout = Cells.of(stream.bitstream.size, len(stream.pictures))
    pictures = _picture_table(stream)
    cells = np.zeros((len(pictures), layout.area), CELL)
    macroblocks = np.zeros(stream.bitstream.segment_count + 1, np.int64)
    # These are indexed [picture, probe].
    totals = np.zeros((len(pictures), PROBES))
    loses, is_frozen = np.zeros((2, *totals.shape), np.bool_)
    # Whether each probe last showed the picture that it goes on to predict from.
    is_current = np.ones(PROBES, np.bool_)
    # The energy that the probes' concealment kept of its reference's, and all of the latter.
    kept = np.ones(2)
    earlier = None
    for time, probed in enumerate(probe_pictures(stream, settings, layout)):
        picture = pictures[time]
        sizes = np.bincount(probed.macroblocks["segment"])
        macroblocks[picture["first_segment"] :][: len(sizes)] = sizes
        kept += fit_picture(picture, cells[time], layout, earlier or probed, probed, is_current)
        totals[time] = probed.energies.sum(axis=1)
        loses[time] = probed.loses
        is_frozen[time] = probed.is_concealed.all(axis=1)
        is_current = np.where(probed.loses, ~picture["is_disposable"], ~is_frozen[time])
        earlier = probed
    tables = Tables(
        pictures,
        cells,
        macroblocks,
        kept=float(np.clip(kept[0] / kept[1], 0, 1)),
        ceiling=255.0**2 * 256 * layout.span,
        looks_only_up=isinstance(settings.concealment, Median),
    )
    dropped = dict(_dropped(pictures["is_key"], loses, is_frozen, totals))
    return DamageModel(tables, stream.grid.macroblocks, dropped)


def _picture_table(stream: PreparedStream) -> Records:
    """Returns a `PICTURE` for each picture in display order, with what its headers tell."""
    pictures = np.zeros(len(stream.pictures), PICTURE)
    counts = np.array([len(picture.segments) for picture in stream.pictures])
    ends = counts.cumsum()
    pictures["first_segment"] = np.where(counts, ends - counts, ends[-1])
    pictures["last_segment"] = np.where(counts, ends - 1, ends[-1])
    pictures["is_key"] = [picture.is_key for picture in stream.pictures]
    references = {number for picture in stream.pictures for number in picture.references}
    for picture, following in pairwise(each for each in stream.pictures if each.segments):
        # A key picture that is lost is concealed from the one before it.
        is_needed = picture.number in references or following.is_key
        pictures["is_disposable"][picture.number] = not is_needed
    return pictures[np.argsort(stream.bitstream.timestamps)]


def _dropped(
    is_key: Flags, loses: Flags, is_frozen: Flags, totals: Floats
) -> Iterator[tuple[int, Floats]]:
    """Yields each picture after whose loss a probe stayed frozen, and how its error then grew.

    All but `is_key` are indexed [picture, probe]. A loss during such a freeze shows nothing, and is
    taken to be an ordinary one.
    """
    for time, probe in np.argwhere(loses & is_frozen).tolist():
        if is_frozen[time - 1, probe] and not is_key[time]:
            continue
        end = time + 1
        while end < len(is_key) and is_frozen[end, probe] and not is_key[end]:
            end += 1
        # The last picture may have been frozen only by its own loss.
        end -= int(loses[end - 1, probe])
        if end > time + 1:
            yield time, totals[time + 1 : end, probe] - totals[time, probe]
