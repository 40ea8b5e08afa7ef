"""Implements `feedback: error-tracking`, which avoids predicting from damaged areas."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Planes
from codec.base.features import Condition, Needs
from codec.base.jit import kernel, wide
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.feedback.replica import ReceiverReplica, ReplicatingFeedback
from codec.model.encoder import NO_CONTROL, PictureControl
from codec.motion.search.risk import fill_risk_table, new_risk_tables

# Predicting from one damaged pixel costs more than any macroblock's distortion and bits.
_PROHIBITIVE_COST = 1e9
# Under Annex F, a vector also fetches this many pixels beyond its own block, for the neighbours.
_OVERLAP_PIXELS = 4


class ErrorTracking(ReplicatingFeedback):
    """Tracks how a reported loss has propagated, and predicts nothing from the damaged area.

    Wiegand, Färber, Stuhlmüller and Girod 2000, I; Côté 1999, 3.3.3. Macroblocks in that area
    become intra, unless another motion vector avoids the error. The error is tracked pixel by
    pixel, by decoding.
    """

    kind: Literal["error-tracking"] = "error-tracking"
    threshold: int = Field(0, ge=0, le=255, description="pixel errors up to this size are ignored")
    needs: ClassVar[Needs] = {
        **ReplicatingFeedback.needs,
        Condition.NO_DRIFT_ESTIMATE: "{part} and {obstacle} each estimate the drift. "
        "Use feedback: nack",
    }

    def control_references(self, replica: ReceiverReplica, encoder: H263Encoder) -> PictureControl:
        if not replica.out_of_step:
            return NO_CONTROL
        stream_format = encoder.format
        width, height = encoder.format.coded_size
        risks = new_risk_tables(stream_format.references, width, height)
        damaged = np.empty((height, width), "f4")
        pairs = zip(encoder.decoder.references, replica.expected().references, strict=True)
        replica.out_of_step = False
        for table, (at_encoder, at_receiver) in zip(risks, pairs, strict=True):
            if np.array_equal(at_encoder, at_receiver):
                continue
            replica.out_of_step = True
            _mark_differences(at_encoder, at_receiver, self.threshold, damaged)
            fill_risk_table(
                _dilated(damaged) if "F" in stream_format.annexes else damaged,
                _PROHIBITIVE_COST,
                table,
            )
        return PictureControl(risks=risks)


def _dilated(damaged: Planes) -> Planes:
    """Returns the map of damaged pixels, grown by the reach of overlapped motion compensation."""
    from scipy.ndimage import maximum_filter

    dilated: Planes = maximum_filter(damaged, 2 * _OVERLAP_PIXELS + 1)
    return dilated


@kernel
def _mark_differences(
    at_encoder: Bytes, at_receiver: Bytes, threshold: int, damaged: Planes
) -> None:
    """Sets `damaged`, (height, width), to 1 where two flat 4:2:0 pictures differ, and else to 0.

    A pixel differs if its luma or either of its chroma samples differs by more than `threshold`.
    """
    height, width = damaged.shape
    for y in range(height):
        luma = slice(y * width, (y + 1) * width)
        line = damaged[y]
        encoder_line = at_encoder[luma]
        receiver_line = at_receiver[luma]
        for x in range(width):
            line[x] = abs(wide(encoder_line[x]) - wide(receiver_line[x])) > threshold
        for plane in range(4, 6):
            start = (plane * height + (y & ~1)) * width >> 2
            encoder_line = at_encoder[start : start + width]
            receiver_line = at_receiver[start : start + width]
            for x in range(width >> 1):
                if abs(wide(encoder_line[x]) - wide(receiver_line[x])) > threshold:
                    line[2 * x] = line[2 * x + 1] = 1
