"""Defines the interface of a feedback method."""

from abc import abstractmethod
from collections.abc import Collection
from typing import ClassVar, Literal, TypeVar

from pydantic import Field

from codec.base.features import Capability, Condition, Needs
from codec.base.options import Options
from codec.model.encoder import Encoder, PictureControl, Recovery
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.receiver_model import ReceiverModel

# The longest feedback delay that a sweep may ask for, in frame periods.
LONGEST_DELAY = 50

NEEDS_REAL_LINK = "{part} needs real packets and a real decoder: it cannot act with {obstacle}"

Settings = TypeVar("Settings", bound=Options)


class Feedback(Options):
    """The base class of every value of the sweep's `feedback` key."""

    kind: str


class NoFeedback(Feedback):
    """Uses no feedback: the sender never learns what was lost."""

    kind: Literal["none"] = "none"


class ReportingFeedback(Feedback):
    """A method in which the receiver reports, after each picture, what it is missing.

    It works without a network too, and then counts in frame periods. Each report repeats the
    earlier ones, so losing a report only delays its information.
    """

    delay: int = Field(
        3,
        ge=1,
        le=LONGEST_DELAY,
        description="the round-trip time in pictures: the report on n arrives before n + delay",
    )
    loss: float = Field(0, ge=0, le=1, description="the probability that a report is lost")
    needs: ClassVar[Needs] = {
        Capability.COPYABLE_ENCODER: "{part} needs {offered_by}, not {obstacle}. Over a network, "
        "such as network.delay: 40ms, keyframe and retransmit work with every codec",
        Condition.REAL_PACKETS: NEEDS_REAL_LINK,
        Condition.ERROR_PROPAGATION: NEEDS_REAL_LINK,
    }
    rules_out: ClassVar[Collection[str]] = (Condition.OPEN_LOOP,)


class ReferenceSelection(ReportingFeedback):
    """A method that recovers from a loss by changing what the encoder predicts from."""

    # Whether the sender runs a copy of the receiver's decoder, which must match it exactly.
    replicates: ClassVar[bool] = False
    recovery: ClassVar[Recovery] = Recovery.INVALIDATION

    @property
    def shapes_clean_stream(self) -> bool:
        """Whether the stream differs from one without feedback even if nothing is lost."""
        return False

    @property
    def spare_pictures(self) -> int:
        """The number of pictures that the receiver keeps in addition to its reference pictures."""
        return 0

    def encoder_settings(self, settings: Settings) -> Settings:
        """Returns the `encoder` section with whatever this method changes in it."""
        return settings

    def receiver_model(self, encoder: Encoder, decoder_settings: DecoderSettings) -> ReceiverModel:
        """Returns a new model of the receiver, which has had no reports yet."""
        return ReceiverModel()

    @abstractmethod
    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        """Returns how to code the next picture. It may also change the encoder's references."""
