"""Implements `feedback: ack`, which predicts only from acknowledged reference pictures."""

from typing import ClassVar, Literal

from codec.base.features import (
    Condition,
    Needs,
)
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.feedback.nack import Resynchronising
from codec.h263.feedback.replica import ReceiverReplica
from codec.model.encoder import PictureControl

# This many reports may be lost in a row before the last reported picture leaves the picture buffer.
_MAX_LOST_REPORTS = 8


class Ack(Resynchronising):
    """Predicts only from pictures that have been reported, as the receiver concealed them.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-D. The stream is not standard: each picture
    header says how many newer pictures to pass over. Until an intra picture has been reported, it
    is the only reference picture.
    """

    kind: Literal["ack"] = "ack"
    needs: ClassVar[Needs] = {
        Condition.NO_DRIFT_ESTIMATE: "{obstacle} has no drift to estimate with {part}",
        **Resynchronising.needs,
    }
    shapes_clean_stream: ClassVar[bool] = True

    @property
    def spare_pictures(self) -> int:
        return self.delay - 1 + _MAX_LOST_REPORTS

    def control_references(self, replica: ReceiverReplica, encoder: H263Encoder) -> PictureControl:
        return super().control_references(replica, encoder)._replace(lag=replica.unreported)
