"""All the settings of one point."""

from typing import Any, Self

from pydantic import model_validator

from channel.fec.base import BitCode, NoFec
from channel.fec.rcpc import Rcpc
from channel.models.base import Channel
from channel.models.ideal import Ideal
from channel.packets.interleaved import Interleaved
from channel.transport import Transport
from codec.base.options import Options
from codec.h263.encoder.settings import EncoderSettings
from codec.resilience.concealment.freeze import Freeze
from codec.resilience.concealment.library import LibraryConcealment
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.descriptions.base import Descriptions, MultipleDescriptions, Single
from codec.resilience.descriptions.lattice import Lattice
from codec.resilience.descriptions.polyphase import Polyphase
from codec.resilience.descriptions.recombine.error_tracking import ErrorTracking
from codec.resilience.feedback.base import Feedback, NoFeedback, ReportingFeedback
from codec.resilience.slicing.none import NoSlices
from codec.resilience.slicing.rate_distortion import RdOptimalSlices
from codec.video.source import SourceSettings

RATE_KEYS = ("encoder.qp", "encoder.bitrate", "transport.bitrate")


class PointSettings(Options):
    source: SourceSettings = SourceSettings()
    encoder: EncoderSettings = EncoderSettings()
    descriptions: Descriptions = Single()
    transport: Transport = Transport()
    channel: Channel = Ideal()
    decoder: DecoderSettings = DecoderSettings()
    feedback: Feedback = NoFeedback()

    @model_validator(mode="after")
    def _check(self) -> Self:
        values = (self.encoder.qp, self.encoder.bitrate, self.transport.bitrate)
        given = [key for key, value in zip(RATE_KEYS, values, strict=True) if value is not None]
        if len(given) > 1:
            raise ValueError(
                f"{' and '.join(given)} each fix the rate. Keep one, and remove the rest "
                "or set them to null"
            )
        if self.encoder.skip_pictures and not (self.encoder.bitrate or self.transport.bitrate):
            raise ValueError("encoder.skip_pictures needs encoder.bitrate or transport.bitrate")
        interleaves = isinstance(self.transport.packets, Interleaved)
        if interleaves and isinstance(self.encoder.sync, NoSlices):
            raise ValueError(
                "transport.packets: interleaved has nothing to interleave with encoder.sync: none. "
                "Use encoder.sync: gob, or transport.packets: picture"
            )
        return self

    @model_validator(mode="after")
    def _check_link(self) -> Self:
        """The ideal channel goes with everything, as the case without errors."""
        channel, fec, entropy = self.channel, self.transport.fec, self.encoder.entropy
        if not (channel.flips_bits or isinstance(channel, Ideal)):
            whole = f"channel: {channel.kind} loses whole packets"
            if isinstance(fec, BitCode):
                raise ValueError(
                    f"transport.fec: {fec.kind} corrects bits, but {whole}. "
                    "Use transport.fec: erasure"
                )
            if (
                isinstance(self.encoder.sync, RdOptimalSlices)
                and "ber" not in self.encoder.assumed_channel
            ):
                raise ValueError(
                    f"encoder.sync: rd shortens slices to spare them bit errors, but {whole}. "
                    "Give encoder.sync.ber, or use another"
                )
            if self.decoder.damaged == "decode":
                raise ValueError(f"decoder.damaged: decode needs bit errors, but {whole}")
        assumed_channel = self.encoder.assumed_channel
        if "loss" in assumed_channel and isinstance(fec, BitCode):
            raise ValueError(
                f"transport.fec: {fec.kind} corrects bits: tell the encoder a ber, not a loss"
            )
        if channel.flips_bits and self.transport.loses_macroblocks:
            raise ValueError(
                f"channel: {channel.kind} flips bits, and cannot act with "
                "transport.loses: macroblocks"
            )
        for name in fec.named_partitions if isinstance(fec, Rcpc) else ():
            if name not in entropy.partitions:
                needed = "semi-fixed" if name == "fixed" else "partitioned or semi-fixed"
                raise ValueError(
                    f"transport.fec names the partition {name}, which encoder.entropy: "
                    f"{entropy.kind} lacks. Use {needed}, or transport.fec.rate"
                )
        return self

    @model_validator(mode="after")
    def _check_feedback(self) -> Self:
        if not isinstance(feedback := self.feedback, ReportingFeedback):
            return self
        feedback.encoder_settings(self.encoder)
        name = f"feedback: {feedback.kind}"
        if self.transport.loses_macroblocks or not self.decoder.propagation:
            raise ValueError(
                f"{name} needs real packets and a real decoder: it cannot act with "
                "transport.loses: macroblocks or decoder.propagation: false"
            )
        if feedback.replicates and self.decoder.damaged == "decode":
            raise ValueError(
                f"{name} must know the receiver's pictures, but no report can tell what "
                "decoder.damaged: decode misread"
            )
        if not (self.transport.flush or isinstance(self.transport.fec, NoFec)):
            raise ValueError(f"{name} reports on each picture, and needs transport.flush: true")
        return self

    @model_validator(mode="after")
    def _check_descriptions(self) -> Self:
        if not isinstance(method := self.descriptions, MultipleDescriptions):
            return self
        split_residual, encoder = method.per_loop > 1, self.encoder
        unfit = {
            "feedback": isinstance(self.feedback, ReportingFeedback),
            "encoder.skip_pictures": encoder.skip_pictures,
            "transport.loses: macroblocks": self.transport.loses_macroblocks,
            "decoder.propagation: false": not self.decoder.propagation,
            "Annex R in encoder.annexes": split_residual and "R" in encoder.annexes,
            "an encoder.mode_decision or encoder.sync that foresees loss": split_residual
            and encoder.is_loss_aware,
        }
        _refuse(unfit, f"descriptions: {method.kind} cannot work with {{}}")
        return self

    @model_validator(mode="after")
    def _check_library(self) -> Self:
        codec, concealment, method = self.encoder.codec, self.decoder.concealment, self.descriptions
        if not self.encoder.is_library:
            if isinstance(concealment, LibraryConcealment):
                raise ValueError(
                    "decoder.concealment: library needs a library's codec, not encoder.codec: h263"
                )
            return self
        if not isinstance(concealment, LibraryConcealment | Freeze):
            raise ValueError(
                f"decoder.concealment: {concealment.kind} needs simctl's own codec, h263. "
                f"With encoder.codec: {codec}, use library or freeze"
            )
        splits_pictures = isinstance(method, Lattice) and method.per_loop == 1
        unfit = self._beyond_whole_packets | {
            f"feedback: {self.feedback.kind}": isinstance(self.feedback, ReportingFeedback),
            f"descriptions: {method.kind}": isinstance(method, MultipleDescriptions)
            and not splits_pictures,
            "descriptions.recombine: error-tracking": isinstance(method, Polyphase)
            and isinstance(method.recombine, ErrorTracking),
        }
        _refuse(unfit, f"{{}} needs simctl's own codec, h263, not encoder.codec: {codec}")
        return self

    @model_validator(mode="after")
    def _check_freeze(self) -> Self:
        if isinstance(self.decoder.concealment, Freeze):
            feedback, encoder = self.feedback, self.encoder_in_use
            unfit = self._beyond_whole_packets | {
                f"feedback: {feedback.kind}": feedback.kind
                not in ("none", "keyframe", "retransmit"),
                "an encoder.mode_decision or encoder.sync that foresees loss, unless that is "
                "given a concealment to assume": encoder.is_loss_aware
                and "concealment" not in encoder.assumed_channel,
            }
            _refuse(unfit, "decoder.concealment: freeze cannot work with {}")
        return self

    @property
    def _beyond_whole_packets(self) -> dict[str, bool]:
        return {
            "transport.loses: macroblocks": self.transport.loses_macroblocks,
            "decoder.propagation: false": not self.decoder.propagation,
            "decoder.damaged: decode": self.decoder.damaged == "decode",
        }

    @property
    def is_certain(self) -> bool:
        """Whether all its trials must be the same."""
        feedback = self.feedback
        return self.channel.is_certain and not (
            isinstance(feedback, ReportingFeedback) and feedback.loss % 1
        )

    @property
    def encoder_in_use(self) -> EncoderSettings:
        """Feedback may bring a mode decision of its own."""
        if isinstance(self.feedback, ReportingFeedback):
            return self.feedback.encoder_settings(self.encoder)
        return self.encoder

    def as_data(self) -> dict[str, Any]:
        """Every key with its value, in a form that a sweep file could hold."""
        return self.model_dump(mode="json", serialize_as_any=True)


def _refuse(unfit: dict[str, bool], message: str) -> None:
    """Names the first that is given."""
    for name in (name for name, given in unfit.items() if given):
        raise ValueError(message.format(name))
