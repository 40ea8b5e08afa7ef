"""Keeps a copy of the receiver's decoder at the sender, updated from the feedback reports."""

from abc import abstractmethod
from copy import deepcopy
from typing import ClassVar

import numpy as np

from codec.base.features import NEEDS_ANOTHER_CODEC, Capability, Condition, Needs
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.syntax.formats import Format
from codec.model.encoder import Encoder, PictureControl
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.base import ReferenceSelection
from codec.resilience.feedback.receiver_model import ReceiverModel
from codec.resilience.feedback.reports import PictureReport


class ReceiverReplica(ReceiverModel):
    """Decodes and conceals each reported picture just as the receiver did."""

    def __init__(self, stream_format: Format, settings: DecoderSettings) -> None:
        super().__init__()
        # The receiver's decoder, as it was after the last picture that it has reported on.
        self.decoder = H263Decoder(stream_format, settings)
        self._expected: H263Decoder | None = None

    def add_report(self, report: PictureReport) -> None:
        parsed = self._unreported[0].parsed
        super().add_report(report)
        if report.arrived is None:
            self.decoder.decode(parsed)
        else:
            self.decoder.decode(parsed.with_order(report.order), report.arrived[np.newaxis])

    def expected(self) -> H263Decoder:
        """Returns the receiver's decoder as it will be, if every unreported picture arrives."""
        self._expected = self._expected or deepcopy(self.decoder)
        self._expected.copy_state_from(self.decoder)
        return self._caught_up(self._expected)

    def resynchronise(self, encoder: H263Encoder) -> None:
        """Gives the encoder the reference pictures that `expected` would have."""
        encoder.replace_references(self.decoder)
        self._caught_up(encoder.decoder)
        self.out_of_step = False

    def _caught_up(self, decoder: H263Decoder) -> H263Decoder:
        """Returns `decoder` once it has decoded every unreported picture."""
        for picture in self._unreported:
            decoder.decode(picture.parsed)
        return decoder


class ReplicatingFeedback(ReferenceSelection):
    """A feedback method that controls the encoder from an exact copy of the receiver's pictures."""

    needs: ClassVar[Needs] = {
        Capability.REFERENCE_CONTROL: NEEDS_ANOTHER_CODEC,
        **ReferenceSelection.needs,
        Condition.DAMAGE_IS_DISCARDED: "{part} must know the receiver's pictures, but no report "
        "can tell what {obstacle} misread",
        Condition.CONCEALING_RECEIVER: "{obstacle} cannot work with {part}",
    }
    replicates: ClassVar[bool] = True

    def receiver_model(self, encoder: Encoder, decoder_settings: DecoderSettings) -> ReceiverModel:
        assert isinstance(encoder, H263Encoder)
        return ReceiverReplica(encoder.format, decoder_settings)

    def control(self, receiver_model: ReceiverModel, encoder: Encoder) -> PictureControl:
        assert isinstance(receiver_model, ReceiverReplica) and isinstance(encoder, H263Encoder)
        return self.control_references(receiver_model, encoder)

    @abstractmethod
    def control_references(self, replica: ReceiverReplica, encoder: H263Encoder) -> PictureControl:
        """Returns how to code the next picture. It may also overwrite the encoder's references."""
