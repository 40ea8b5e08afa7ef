"""Defines the settings of one point, and checks the rules that span its sections."""

from typing import Any, Self

from pydantic import model_validator

from channel.fec.base import NoFec
from channel.fec.rcpc import Rcpc
from channel.models.base import Channel
from channel.models.ideal import Ideal
from channel.transport import Transport
from codec.base.features import Capability
from codec.base.options import Options
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.descriptions.base import Descriptions, Single
from codec.resilience.feedback.base import Feedback, NoFeedback, ReportingFeedback
from codec.settings import EncoderSettings
from codec.video.source import SourceSettings, StreamSource
from jobs.sweep.compatibility import check_compatibility

RATE_KEYS = ("encoder.qp", "encoder.bitrate", "transport.bitrate")


class PointSettings(Options):
    """All the settings of one point. Each field is a section of the sweep file."""

    source: SourceSettings = SourceSettings()
    encoder: EncoderSettings = EncoderSettings()
    descriptions: Descriptions = Single()
    transport: Transport = Transport()
    channel: Channel = Ideal()
    decoder: DecoderSettings = DecoderSettings()
    feedback: Feedback = NoFeedback()

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Checks the methods' declared needs, and the rules between different sections' values."""
        self._check_rate()
        check_compatibility(self, self.encoder.codec)
        self._check_partitions()
        if isinstance(feedback := self.feedback, ReportingFeedback):
            feedback.encoder_settings(self.encoder)
            if not (self.transport.flush or isinstance(self.transport.fec, NoFec)):
                raise ValueError(
                    f"feedback: {feedback.kind} reports on each picture, and needs "
                    "transport.flush: true"
                )
        return self

    def _check_rate(self) -> None:
        values = (self.encoder.qp, self.encoder.bitrate, self.transport.bitrate)
        given = [key for key, value in zip(RATE_KEYS, values, strict=True) if value is not None]
        if len(given) > 1:
            raise ValueError(
                f"{' and '.join(given)} each fix the rate. Keep one, and remove the rest "
                "or set them to null"
            )
        if self.encoder.skip_pictures and not (self.encoder.bitrate or self.transport.bitrate):
            raise ValueError("encoder.skip_pictures needs encoder.bitrate or transport.bitrate")

    def _check_partitions(self) -> None:
        fec = self.transport.fec
        entropy = self.encoder.entropy
        for name in fec.named_partitions if isinstance(fec, Rcpc) else ():
            if name not in entropy.partitions:
                needed = "semi-fixed" if name == "fixed" else "partitioned or semi-fixed"
                raise ValueError(
                    f"transport.fec names the partition {name}, which encoder.entropy: "
                    f"{entropy.kind} lacks. Use {needed}, or transport.fec.rate"
                )

    @property
    def is_certain(self) -> bool:
        """Whether nothing is random, so that all the point's trials give the same result."""
        feedback = self.feedback
        return self.channel.is_certain and not (
            isinstance(feedback, ReportingFeedback) and feedback.loss % 1
        )

    @property
    def source_in_use(self) -> SourceSettings:
        """The source, marked as a stream to send as it is if the codec does so."""
        if Capability.GIVEN_STREAM not in self.encoder.implementation.offers:
            return self.source
        is_left_to_library = Capability.OWN_CONCEALMENT in self.decoder.concealment.needs
        return StreamSource(**dict(self.source), is_left_to_library=is_left_to_library)

    @property
    def encoder_in_use(self) -> EncoderSettings:
        """The encoder settings as changed by feedback, which may bring its own mode decision."""
        if isinstance(self.feedback, ReportingFeedback):
            return self.feedback.encoder_settings(self.encoder)
        return self.encoder

    def as_data(self) -> dict[str, Any]:
        """Returns every key with its value, in a form that a sweep file could hold."""
        return self.model_dump(mode="json", serialize_as_any=True)
