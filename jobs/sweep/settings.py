"""Defines the settings of one point, and checks the rules that span its sections."""

import math
from fractions import Fraction
from typing import Any, Self

from pydantic import BaseModel, Field, model_validator

from channel.control.base import Congestion, Controller, NoControl
from channel.fec.rcpc import Rcpc
from channel.framing import TsFraming
from channel.models.base import Channel
from channel.models.ideal import Ideal
from channel.packets.segment import BySegment
from channel.transport import Transport
from codec.base.duration import Duration
from codec.base.features import NEEDS_A_NETWORK, Capability
from codec.base.options import Options
from codec.registry import version_for
from codec.resilience.concealment.freeze import Freeze
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.descriptions.base import Descriptions, Single
from codec.resilience.feedback.base import (
    Feedback,
    NoFeedback,
    ReferenceSelection,
    ReportingFeedback,
)
from codec.settings import EncoderSettings
from codec.video.source import SourceSettings, StreamSource
from jobs.plugins.fec import FecPlugin
from jobs.plugins.options import PluginOptions, plugins_in
from jobs.sweep.compatibility import check_compatibility
from jobs.sweep.competing import CompetingFlow
from jobs.sweep.feedback import RequestingKeyPictures, Srt, Webrtc, selection_of
from jobs.sweep.layers import RATE_KEYS
from jobs.sweep.network import Network
from jobs.sweep.network_rules import check_congestion, check_feedback, check_link, check_playout
from jobs.sweep.parity import timeout_of
from jobs.sweep.playout import Playout, Untimed, Wait


class PointSettings(Options):
    """All the settings of one point. Each field is a section of the sweep file."""

    source: SourceSettings = SourceSettings()
    encoder: EncoderSettings = EncoderSettings()
    descriptions: Descriptions = Field(
        Single(),
        description="multiple description coding (MDC): how the clip is split into streams",
    )
    transport: Transport = Transport()
    channel: Channel = Field(Ideal(), description="what loses packets or flips bits")
    decoder: DecoderSettings = DecoderSettings()
    feedback: Feedback = Field(
        NoFeedback(),
        description="what the receiver reports, and what the sender does: retransmission, PLI and "
        "others",
    )
    network: Network | None = Field(None, description="makes each trial a call in simulated time")
    playout: Playout = Field(
        Untimed(),
        description="the jitter buffer: when a picture is shown; with a network, wait by default",
    )
    congestion: Congestion = Field(
        NoControl(),
        description="the congestion control, which sets the rate during a call, in place of a bit "
        "rate or a quantiser",
    )

    @model_validator(mode="before")
    @classmethod
    def _freeze_by_default(cls, sections: dict[str, Any]) -> dict[str, Any]:
        """Changes the default receiver where there is no room for simctl's concealment."""
        encoder = sections.get("encoder") or EncoderSettings()
        freezes = encoder.temporal_layers > 1 or isinstance(sections.get("playout"), Wait)
        method = Freeze() if freezes else encoder.implementation.usual_receiver
        if not method:
            return sections
        decoder = sections.get("decoder") or DecoderSettings()
        return sections | {"decoder": decoder.defaulting_to(method)}

    @model_validator(mode="before")
    @classmethod
    def _suit_feedback_to_codec(cls, sections: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(given := sections.get("feedback"), ReferenceSelection):
            return sections
        encoder = sections.get("encoder") or EncoderSettings()
        return sections | {"feedback": version_for(encoder.codec_name, given)}

    @model_validator(mode="before")
    @classmethod
    def _leave_room_for_buffer(cls, sections: dict[str, Any]) -> dict[str, Any]:
        playout, network = sections.get("playout"), sections.get("network")
        if isinstance(playout, Wait) and network:
            return sections | {"playout": playout.over(network.delay)}
        return sections

    @model_validator(mode="before")
    @classmethod
    def _start_within_limits(cls, sections: dict[str, Any]) -> dict[str, Any]:
        """Writes out a default `start` that gives way, as a stored point gives every key."""
        if not isinstance(given := sections.get("congestion"), Controller):
            return sections
        return sections | {"congestion": given.model_copy(update={"start": given.first_bitrate})}

    @model_validator(mode="before")
    @classmethod
    def _keep_size_by_default(cls, sections: dict[str, Any]) -> dict[str, Any]:
        """A codec that is a plug-in has no quantiser, by which a size would be chosen."""
        given, encoder = sections.get("congestion"), sections.get("encoder")
        is_plugin = encoder and not isinstance(encoder.codec, str)
        if is_plugin and isinstance(given, Controller) and "degrade" not in given.model_fields_set:
            return sections | {"congestion": given.model_copy(update={"degrade": "none"})}
        return sections

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Checks the methods' declared needs, and the rules between different sections' values."""
        self._check_rate()
        if self.controller:
            check_congestion(self.controller, self.descriptions, self.transport, self.feedback)
        if self.network:
            check_link(self.channel, self.transport)
            check_playout(self.network, self.playout, self.descriptions)
            check_feedback(self.feedback, self.playout)
        elif not isinstance(self.playout, Untimed):
            raise ValueError(NEEDS_A_NETWORK.format(part=f"playout: {self.playout.kind}"))
        # Over a network, feedback needs no encoder that can be copied in the middle of a stream.
        waived = (Capability.COPYABLE_ENCODER,) if self.network else ()
        check_compatibility(self, self.encoder.codec_name, waived)
        self._check_codec_plugin()
        self._check_layers()
        self._check_partitions()
        if selection := selection_of(self.feedback):
            selection.encoder_settings(self.encoder)
        self._check_fec()
        self._check_competing()
        return self

    def _check_codec_plugin(self) -> None:
        if isinstance(self.encoder.codec, str):
            return
        if self.controller and self.controller.degrade != "none":
            raise ValueError(
                f"congestion.degrade: {self.controller.degrade} goes by the quantiser, and "
                "encoder.codec: plugin has none. Remove it"
            )
        if not isinstance(self.transport.packets, BySegment):
            raise ValueError(
                f"transport.packets: {self.transport.packets.kind} would join the packets of "
                "encoder.codec: plugin, and nothing would tell where each ends. Remove it, and "
                "join them in encode"
            )

    def _check_competing(self) -> None:
        if not self.controller and any(flow.kind == "video" for flow in self.competing):
            raise ValueError(
                "network.competing: video runs the call's own controller, and congestion is none. "
                "Set congestion, or use a constant flow"
            )

    def _check_fec(self) -> None:
        transport = self.transport
        if transport.flush and timeout_of(transport.fec):
            raise ValueError(
                "transport.flush ends a group with each picture, so transport.fec.timeout would "
                "never act. Remove one"
            )
        if timeout_of(transport.fec) and not transport.fec.has_groups:
            raise ValueError(
                "with transport.fec.overhead, parity follows its pictures at once, so "
                "transport.fec.timeout would never act. Remove one"
            )
        runs_on = not transport.ends_with_picture
        if runs_on and self.channel.flips_bits and not isinstance(self.feedback, NoFeedback):
            if isinstance(transport.fec, FecPlugin):
                raise ValueError(
                    f"transport.fec: plugin cannot work with feedback: {self.feedback.kind} on "
                    f"channel: {self.channel.kind}, which flips bits. Use one that loses packets"
                )
            raise ValueError(
                f"feedback: {self.feedback.kind} reports on each picture, and with bit errors "
                "needs transport.flush: true, or else FEC with an overhead for each picture"
            )

    def _check_layers(self) -> None:
        if self.encoder.temporal_layers > 1 and self.decoder_in_use.concealment.is_in_loop:
            raise ValueError(
                f"decoder.concealment: {self.decoder.concealment.kind} cannot work with "
                "encoder.temporal_layers, as no header says which reference a lost picture "
                "replaced. Use freeze or library"
            )

    def _check_rate(self) -> None:
        values = (self.encoder.qp, self.encoder.bitrate, self.transport.bitrate)
        given = [key for key, value in zip(RATE_KEYS, values, strict=True) if value is not None]
        if self.controller:
            given.append(f"congestion: {self.controller.kind}")
        if len(given) > 1:
            raise ValueError(
                f"{' and '.join(given)} each fix the rate. Keep one, and remove the rest "
                "or set them to null"
            )
        if self.encoder.bitrate or self.transport.bitrate:
            return
        if self.encoder.skip_pictures and self.controller:
            raise ValueError(
                f"congestion: {self.controller.kind} drops pictures by its own rules. Remove "
                "encoder.skip_pictures"
            )
        if self.encoder.skip_pictures:
            raise ValueError("encoder.skip_pictures needs encoder.bitrate or transport.bitrate")
        if self.encoder.rate_control == "fixed":
            raise ValueError("encoder.rate_control needs encoder.bitrate or transport.bitrate")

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
    def controller(self) -> Controller | None:
        """The congestion control, if there is any. Each call then encodes a stream of its own."""
        return self.congestion if isinstance(self.congestion, Controller) else None

    @property
    def competing(self) -> tuple[CompetingFlow, ...]:
        return self.network.competing if self.network else ()

    @property
    def first_bitrate(self) -> int | None:
        """The bit rate that the sender begins with, or None at a fixed quantiser."""
        if self.controller:
            return self.controller.first_bitrate
        return self.encoder.bitrate or self.transport.bitrate

    @property
    def is_open_loop(self) -> bool:
        """Whether there is neither feedback nor a clock, so that trials can run in batches."""
        return not self.network and isinstance(self.feedback, NoFeedback)

    @property
    def counts_latency_from_sending(self) -> bool:
        """Whether the receiver of a call times packets, and knows nothing of their pictures."""
        is_opaque = isinstance(self.feedback, Srt) or isinstance(self.transport.framing, TsFraming)
        return is_opaque and self.network is not None

    @property
    def uses_branches(self) -> bool:
        """Whether requested key pictures come from cached branches of the stream."""
        feedback = self.feedback
        is_cached = isinstance(feedback, RequestingKeyPictures) and not feedback.live
        is_live = self.controller or selection_of(feedback)
        return is_cached and self.network is not None and not is_live

    @property
    def protects_only_base_layer(self) -> bool:
        """Whether FEC leaves out the upper temporal layers, as libwebrtc's does.

        A plug-in is told of every layer, and chooses for itself.
        """
        is_ours = not isinstance(self.transport.fec, FecPlugin)
        return is_ours and isinstance(self.feedback, Webrtc) and self.encoder.temporal_layers > 1

    @property
    def is_certain(self) -> bool:
        """Whether nothing is random, so that all the point's trials give the same result."""
        feedback = self.feedback
        # The phases of a controller's timers are drawn for each call.
        if self.controller or (self.network and not self.network.is_certain):
            return False
        return self.channel.is_certain and not (
            isinstance(feedback, ReportingFeedback) and feedback.loss % 1
        )

    @property
    def plugins(self) -> list[PluginOptions]:
        """The methods that are the user's own."""
        return list(plugins_in(self))

    @property
    def decoder_in_use(self) -> DecoderSettings:
        """The decoder's settings. A receiver that waits conceals nothing, as `freeze` does."""
        if isinstance(self.playout, Wait):
            return self.decoder.model_copy(update={"concealment": Freeze()})
        return self.decoder

    def selection_at(self, frame_rate: Fraction) -> ReferenceSelection | None:
        """Returns any reference selection. Over a network, its `delay` is the least possible."""
        selection = selection_of(self.feedback)
        if not (self.network and selection):
            return selection
        delay = max(math.ceil(2 * self.network.delay * frame_rate / 1000), 1)
        return selection.model_copy(update={"delay": delay})

    @property
    def source_in_use(self) -> SourceSettings:
        """The source, marked as a stream to send as it is if the codec does so."""
        if Capability.GIVEN_STREAM not in self.encoder.implementation.offers:
            return self.source
        is_left_to_library = Capability.OWN_CONCEALMENT in self.decoder_in_use.concealment.needs
        return StreamSource(**dict(self.source), is_left_to_library=is_left_to_library)

    @property
    def encoder_in_use(self) -> EncoderSettings:
        """The encoder settings as changed by feedback, which may bring its own mode decision."""
        if isinstance(self.feedback, ReferenceSelection):
            return self.feedback.encoder_settings(self.encoder)
        return self.encoder

    def as_data(self) -> dict[str, Any]:
        """Returns every key with its value, in a form that a sweep file could hold."""
        data: dict[str, Any] = _with_units(
            self, self.model_dump(mode="json", serialize_as_any=True)
        )
        return data


def _with_units(value: Any, dumped: Any) -> Any:
    """Returns the `dumped` form of a value, with each time written with its unit."""
    if isinstance(value, BaseModel):
        fields = dict(value)
        return {name: _with_units(fields.get(name), inner) for name, inner in dumped.items()}
    if isinstance(value, tuple):
        return list(map(_with_units, value, dumped))
    return str(value) if isinstance(value, Duration) else dumped
