"""What a use of feedback must do."""

from abc import abstractmethod
from collections.abc import Collection
from typing import ClassVar, Literal, TypeVar

from pydantic import Field

from codec.base.features import (
    NEEDS_ANOTHER_CODEC,
    Capability,
    Condition,
    Needs,
)
from codec.base.options import Options
from codec.model.encoder import Encoder, PictureControl
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.receiver_model import ReceiverModel

LONGEST_DELAY = 50

_NEEDS_REAL_LINK = "{part} needs real packets and a real decoder: it cannot act with {obstacle}"

Settings = TypeVar("Settings", bound=Options)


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
    needs: ClassVar[Needs] = {
        Capability.FEEDBACK: NEEDS_ANOTHER_CODEC,
        Condition.REAL_PACKETS: _NEEDS_REAL_LINK,
        Condition.ERROR_PROPAGATION: _NEEDS_REAL_LINK,
    }
    rules_out: ClassVar[Collection[str]] = (Condition.OPEN_LOOP,)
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

    def encoder_settings(self, settings: Settings) -> Settings:
        """Returns the `encoder` section with whatever this method changes in it."""
        return settings

    def receiver_model(self, encoder: Encoder, decoder_settings: DecoderSettings) -> ReceiverModel:
        """Returns an empty record of what the sender knows of the receiver."""
        return ReceiverModel()

    @abstractmethod
    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        """Before each picture. It may also change the encoder's references."""
