from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Planes
from codec.base.features import (
    Condition,
    Needs,
)
from codec.base.jit import kernel, wide
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.feedback.replica import ReceiverReplica, ReplicatingFeedback
from codec.model.encoder import NO_CONTROL, PictureControl
from codec.motion.search.risk import risks_for, tabulate

# For one pixel: more than any macroblock's distortion and bits.
_FORBIDDEN = 1e9
# Under Annex F, a vector also fetches so many pixels beyond its own block, for the neighbours.
_OVERLAP = 4


class ErrorTracking(ReplicatingFeedback):
    """Follows a reported loss through the pictures since, and predicts nothing from where it went.

    Wiegand, Färber, Stuhlmüller and Girod 2000, I; Côté 1999, 3.3.3. Macroblocks there become
    intra, unless another vector avoids the error. It is tracked pixel by pixel, by decoding.
    """

    kind: Literal["error-tracking"] = "error-tracking"
    threshold: int = Field(0, ge=0, le=255, description="an error of so many levels is let be")
    needs: ClassVar[Needs] = {
        **ReplicatingFeedback.needs,
        Condition.NO_DRIFT_ESTIMATE: "{part} and {obstacle} each estimate the drift. "
        "Use feedback: nack",
    }

    def control_references(self, replica: ReceiverReplica, encoder: H263Encoder) -> PictureControl:
        if not replica.out_of_step:
            return NO_CONTROL
        form, (width, height) = encoder.format, encoder.format.coded_size
        risks, reached = risks_for(form.references, width, height), np.empty((height, width), "f4")
        pairs = zip(encoder.decoder.references, replica.expected().references, strict=True)
        replica.out_of_step = False
        for table, (ours, theirs) in zip(risks, pairs, strict=True):
            if np.array_equal(ours, theirs):
                continue
            replica.out_of_step = True
            _mark(ours, theirs, self.threshold, reached)
            tabulate(_widened(reached) if "F" in form.annexes else reached, _FORBIDDEN, table)
        return PictureControl(risks=risks)


def _widened(reached: Planes) -> Planes:
    from scipy.ndimage import maximum_filter

    widened: Planes = maximum_filter(reached, 2 * _OVERLAP + 1)
    return widened


@kernel
def _mark(ours: Bytes, theirs: Bytes, threshold: int, reached: Planes) -> None:
    """One for each luma pixel that differs, or whose chroma does."""
    height, width = reached.shape
    for y in range(height):
        luma, line = slice(y * width, (y + 1) * width), reached[y]
        own, other = ours[luma], theirs[luma]
        for x in range(width):
            line[x] = abs(wide(own[x]) - wide(other[x])) > threshold
        for plane in range(4, 6):
            start = (plane * height + (y & ~1)) * width >> 2
            own, other = ours[start : start + width], theirs[start : start + width]
            for x in range(width >> 1):
                if abs(wide(own[x]) - wide(other[x])) > threshold:
                    line[2 * x] = line[2 * x + 1] = 1
