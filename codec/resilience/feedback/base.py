"""What a use of feedback must do."""

from abc import abstractmethod
from typing import ClassVar, Literal

from pydantic import Field

from codec.base.options import Options
from codec.h263.encoder.encoder import Encoder, PictureControl
from codec.h263.encoder.settings import EncoderSettings
from codec.resilience.feedback.receiver_model import ReceiverModel

LONGEST_DELAY = 50


class Feedback(Options):
    kind: str


class NoFeedback(Feedback):
    """The sender hears nothing."""

    kind: Literal["none"] = "none"


class ReportingFeedback(Feedback):
    """After each picture the receiver reports what it lacks.

    A report repeats those before it, so a lost one only makes its news later.
    """

    delay: int = Field(
        3, ge=1, le=LONGEST_DELAY, description="the report on picture n is there for n + delay"
    )
    loss: float = Field(0, ge=0, le=1, description="the probability that a report is lost")
    # Whether the sender decodes what the receiver got, and so must know its pictures exactly.
    replicates: ClassVar[bool] = False
    # Whether the stream differs from the plain one even if nothing is lost.
    shapes_clean_stream: ClassVar[bool] = False

    @property
    def spare_pictures(self) -> int:
        """How many the receiver keeps beyond its references."""
        return 0

    @property
    def playout_delay(self) -> int:
        """How many pictures the receiver waits for what is sent again."""
        return 0

    def encoder_settings(self, settings: EncoderSettings) -> EncoderSettings:
        """What the encoder runs with. Refuses what cannot work with this method."""
        return settings

    @abstractmethod
    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        """Before each picture. It may also change the encoder's references."""
