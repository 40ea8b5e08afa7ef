"""Builds the model of a stream under a receiver, in one pass over what the probes show."""

from collections.abc import Iterator

import numpy as np

from codec.base.arrays import Flags, Floats
from codec.interface.stream import PreparedStream
from codec.resilience.concealment.median import Median
from codec.resilience.concealment.temporal import Temporal
from codec.resilience.decoder_settings import DecoderSettings
from jobs.trials.predictions.damage.cells import CELL, Cells
from jobs.trials.predictions.damage.fitting import fit_picture
from jobs.trials.predictions.damage.model import DamageModel
from jobs.trials.predictions.damage.probes import PROBES, probe_pictures, probes_losing
from jobs.trials.predictions.damage.propagation import Tables
from jobs.trials.predictions.damage.structure import b_references, picture_table


def learn(stream: PreparedStream, settings: DecoderSettings) -> DamageModel:
    """Returns the model. It depends on nothing but the stream and the receiver."""
    layout = Cells.of(stream.bitstream.size, len(stream.pictures))
    pictures = picture_table(stream)
    cells = np.zeros((len(pictures), layout.area), CELL)
    macroblocks = np.zeros(stream.bitstream.segment_count + 1, np.int64)
    # These are indexed [picture, probe].
    totals = np.zeros((len(pictures), PROBES))
    is_frozen = np.zeros(totals.shape, np.bool_)
    needed = b_references(stream)
    loses = probes_losing(stream)
    # The energy that the probes' concealment kept of its reference's, and all of the latter.
    kept = np.ones(2)
    anchor, before = 0, None
    spoilt = []
    for time, probed in enumerate(probe_pictures(stream, settings, layout, pictures["is_anchor"])):
        picture = pictures[time]
        sizes = np.bincount(probed.macroblocks["segment"])
        macroblocks[picture["first_segment"] :][: len(sizes)] = sizes
        totals[time] = probed.energies.sum(axis=1)
        is_frozen[time] = probed.is_concealed.all(axis=1)
        # A probe tells nothing while its decoder drops pictures, or if it lacks a later reference.
        is_dropping = is_frozen[[anchor, time]] & ~loses[[anchor, time]]
        is_used = np.asarray(~np.vstack([is_dropping, loses[needed[time]]]).any(axis=0))
        kept += fit_picture(picture, cells[time], layout, before or probed, probed, is_used)
        growth = np.maximum(totals[time] - totals[anchor], 0)
        spoilt += [(cause, time, growth[loses[cause]].sum()) for cause in needed[time]]
        if picture["is_anchor"]:
            anchor, before = time, probed
    method = settings.concealment
    guided_kept = float(np.clip(kept[0] / kept[1], 0, 1))
    tables = Tables(
        pictures,
        cells,
        macroblocks,
        guided_kept,
        blind_kept=1.0 if isinstance(method, Temporal) or not method.is_in_loop else guided_kept,
        ceiling=255.0**2 * 256 * layout.span,
        looks_only_up=isinstance(method, Median),
    )
    dropped = dict(_dropped(pictures["is_key"], loses, is_frozen, totals))
    headers = stream.header_segments
    headed = np.flatnonzero(headers != np.arange(len(headers)))
    return DamageModel(tables, stream.grid.macroblocks, headed, headers[headed], spoilt, dropped)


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
