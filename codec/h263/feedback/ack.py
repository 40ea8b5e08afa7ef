"""Implements `feedback: ack`, which predicts only from acknowledged reference pictures."""

from typing import ClassVar, Literal

from codec.base.features import Condition, Needs
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.feedback.nack import Resynchronising
from codec.h263.feedback.replica import ReceiverReplica
from codec.model.encoder import PictureControl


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

    @property
    def shapes_clean_stream(self) -> bool:
        return True

    @property
    def spare_pictures(self) -> int:
        return self.longest_lag

    def control_references(self, replica: ReceiverReplica, encoder: H263Encoder) -> PictureControl:
        return super().control_references(replica, encoder)._replace(lag=replica.unreported)
