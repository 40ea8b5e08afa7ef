"""Defines the recipe of an encoding, which holds all that it depends on, and encodes from it."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, ClassVar

from pydantic import BaseModel

from channel.control.base import Controller
from channel.models.base import Process
from channel.models.bernoulli import Bernoulli
from channel.models.timed import LossInTime
from channel.network.rules import NS_PER_SECOND
from channel.transport import Transport
from codec.adaptation.encoder import AdaptiveEncoder
from codec.interface.codec import EncoderConfig
from codec.interface.passes import best_pass
from codec.model.bitstream import Bitstream, SegmentBits, half_of, with_side_bytes
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture, bitstream_of
from codec.model.encoder import Encoder
from codec.model.layers import PATTERNS
from codec.resilience.assumptions import ChannelAssumptions
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.descriptions.base import MultipleDescriptions
from codec.resilience.feedback.base import ReferenceSelection
from codec.resilience.feedback.encoder import FeedbackEncoder, lossless_reports
from codec.settings import EncoderSettings
from codec.streams import encode_clip
from codec.video.clip import Clip
from codec.video.display import Display
from codec.video.size import Size
from jobs.base.errors import ClusterError, StoreError
from jobs.base.versions import code_version
from jobs.plugins.codec.options import CodecPlugin
from jobs.plugins.concealment import ConcealmentPlugin
from jobs.plugins.fec import FecPlugin
from jobs.sweep.playout import Wait
from jobs.sweep.settings import PointSettings
from jobs.trials.assumptions import assumptions_for
from jobs.trials.clip_facts import ClipFacts
from jobs.trials.wire_budget import Pilot, wire_budget


def content_hash(*parts: Any) -> str:
    """Returns the SHA-256 of some settings models and plain values, in hexadecimal."""
    plain = [
        part.model_dump(mode="json", serialize_as_any=True) if isinstance(part, BaseModel) else part
        for part in parts
    ]
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Recipe:
    """Everything that determines an encoding. Points with equal recipes share one encoding.

    Under feedback, the encoding is the stream of a call that loses nothing. With several
    descriptions, the recipe has a part for each prediction loop, and each part is a recipe too.
    Under congestion control it has no parts, and only sets up the encoder of each call.
    """

    clip_digest: str
    clip_size: Size
    clip_pictures: int
    clip_frame_rate: Fraction
    encoder: EncoderSettings
    assumptions: ChannelAssumptions
    # The versions of the libraries that the codec runs, as the driver found them.
    libraries: tuple[tuple[str, str], ...]
    # Packet overhead and side information affect the stream only if they count against a bit rate.
    transport: Transport | None = None
    side_bytes: int = 0
    feedback: ReferenceSelection | None = None
    descriptions: MultipleDescriptions | None = None
    # In a part of a recipe with several descriptions, the prediction loop that it encodes.
    loop: int | None = None
    # Whether the codec encodes differently, because the receiver runs simctl's concealment.
    concealed_in_loop: bool = False
    # The codec of the source's own stream, if that is what is sent.
    given_codec: str | None = None
    # Whether the codec encodes differently, because the receiver waits as a browser does.
    is_for_webrtc: bool = False
    # Against a bit rate, parity counts only for one picture in so many.
    protected_period: int = 1
    is_adaptive: bool = False
    # The clip's range and matrix, if the codec is a plug-in, which may work in RGB.
    colours: tuple[bool, int] | tuple[()] = ()
    # Against a bit rate, this counts for FEC that adapts to reports.
    pilot: Pilot | None = None

    # A subclass may keep measurements of pictures in its streams, in place of their bits.
    is_decodable: ClassVar[bool] = True

    @classmethod
    def of(
        cls, clip: ClipFacts, settings: PointSettings, channel: Process, repair_share: float = 0
    ) -> "Recipe":
        """Returns a point's recipe, leaving out the settings that cannot affect its streams.

        `repair_share` of `transport.bitrate` is left for retransmissions and adaptive parity.
        """
        encoder = settings.encoder_in_use
        transport = settings.transport
        if isinstance(channel, LossInTime):
            duration_ns = round(NS_PER_SECOND * clip.pictures / clip.frame_rate)
            channel = Bernoulli(loss=round(channel.mean_loss(duration_ns), 9))
        assumed = assumptions_for(settings, encoder, channel)
        libraries = tuple(encoder.implementation.library_versions().items())
        recipe = cls(
            clip.digest,
            clip.size,
            clip.pictures,
            clip.frame_rate,
            encoder.without_assumed_channel,
            assumed,
            libraries,
            given_codec=clip.stream.codec if clip.stream else None,
            is_adaptive=settings.controller is not None,
        )
        if isinstance(encoder.codec, CodecPlugin):
            recipe = replace(recipe, colours=(clip.display.full_range, clip.display.matrix))
        concealment = settings.decoder_in_use.concealment
        if encoder.implementation.adapts_to_concealment and concealment.is_in_loop:
            recipe = replace(recipe, concealed_in_loop=True)
        if encoder.implementation.has_webrtc_settings and isinstance(settings.playout, Wait):
            recipe = replace(recipe, is_for_webrtc=True)
        if transport.bitrate:
            bitrate = round(transport.bitrate * (1 - repair_share))
            changes = {"bitrate": bitrate, "protect_first": 0, "loses": "packets"}
            recipe = replace(recipe, transport=transport.model_copy(update=changes))
            if settings.protects_only_base_layer and transport.fec.adds_packets:
                period = len(PATTERNS[encoder.temporal_layers].layers)
                recipe = replace(recipe, protected_period=period)
        # Feedback can change even a loss-free stream. One case is a sender with a replica of the
        # receiver's decoder: its distortion estimate drops the uncertainty of reported pictures.
        if (feedback := settings.selection_at(clip.frame_rate)) and (
            feedback.shapes_clean_stream or (feedback.replicates and encoder.estimate)
        ):
            recipe = replace(recipe, feedback=feedback.model_copy(update={"loss": 0.0}))
        if isinstance(method := settings.descriptions, MultipleDescriptions):
            side_bytes = method.side_bytes(clip.size) if recipe.budget else 0
            recipe = replace(recipe, descriptions=method.as_coded, side_bytes=side_bytes)
        return recipe

    @cached_property
    def key(self) -> str:
        """The stream's name in the cache. It changes with simctl's code and the codec libraries."""
        return content_hash(self.name, code_version(), self.libraries)[:32]

    @cached_property
    def name(self) -> str:
        """The stream's name in a result folder, which is a hash of its clip and settings."""
        encoder = self.encoder
        if isinstance(plugin := encoder.codec, CodecPlugin):
            by_source = plugin.model_copy(update={"path": plugin.script.digest})
            encoder = encoder.model_copy(update={"codec": by_source})
        settings = (encoder, self.assumptions, self.transport, self.side_bytes, self.feedback)
        concealment = self.assumptions.concealment
        plugin_digest = (
            concealment.script.digest if isinstance(concealment, ConcealmentPlugin) else ""
        )
        files: tuple[object, ...] = self.encoder.options.file_digests, plugin_digest
        if self.transport and isinstance(self.transport.fec, FecPlugin):
            files += (self.transport.fec.script.digest, self.pilot and self.pilot.identity)
        elif self.pilot:
            files += (self.pilot.identity,)
        parts = self.clip_digest, *settings, self.descriptions, self.loop, files
        link = self.concealed_in_loop, self.is_for_webrtc, self.protected_period, self.is_adaptive
        return content_hash(*parts, *link, *self.colours)[:32]

    @cached_property
    def parts(self) -> tuple["Recipe", ...]:
        """The recipes that each give one bitstream, and can be encoded independently."""
        if self.descriptions and self.loop is None:
            return tuple(replace(self, loop=loop) for loop in range(self.descriptions.loops))
        return () if self.is_adaptive else (self,)

    @property
    def is_part(self) -> bool:
        """Whether its stream is of use only together with those of other parts."""
        return self.loop is not None

    @property
    def pixels(self) -> int:
        """The number of luma pixels in the whole clip."""
        return self.clip_size.area * self.clip_pictures

    @property
    def methods(self) -> tuple[object, ...]:
        """The choices that most affect what encoding costs for each pixel."""
        encoder = self.encoder
        kinds = encoder.search.kind, encoder.mode_decision.kind
        return encoder.codec, encoder.effort, encoder.references, encoder.qp is None, *kinds

    @property
    def budget(self) -> Budget | None:
        """The target bit rate of one part and what counts against it, or None at a fixed QP."""
        budget = self.encoder.budget
        if self.transport and self.transport.bitrate:
            budget = wire_budget(
                self.transport, self.clip_frame_rate, self.protected_period, self.encoder
            )
            if self.pilot:
                budget = replace(budget, total=self.pilot.total_bits)
        if not (budget and self.descriptions):
            return budget
        cost = partial(self._picture_cost, budget.cost)
        total = partial(self._stream_cost, budget.total)
        return Budget(budget.bitrate / self.descriptions.loops, cost, total)

    def check_libraries(self) -> None:
        """Raises a ClusterError if this worker's codec libraries differ from the driver's."""
        installed = self.encoder.implementation.library_versions()
        if installed != (wanted := dict(self.libraries)):
            raise ClusterError(f"A worker has the libraries {installed}, not {wanted}.")

    def check_stream(self, bitstream: Bitstream) -> None:
        """Raises a StoreError unless a stored stream has this part's codec, size and length.

        A result folder may come from anyone, and the numba kernels check no bounds.
        """
        size = self.clip_size
        pictures = self.clip_pictures
        if self.descriptions and self.loop is not None:
            size = self.descriptions.subframe_size(size)
            pictures = len(self.descriptions.pictures_of(self.loop, pictures))
        expected = self.given_codec or self.encoder.codec_name, size, pictures
        found = bitstream.codec, bitstream.size, len(bitstream.pictures)
        if found != expected or not bitstream.pictures[0]:
            raise StoreError(
                f"The folder's streams/{self.name} is not a stream of its clip. Delete it, and "
                "the clip is encoded again."
            )

    def _as_sent(self, picture: SegmentBits) -> list[SegmentBits]:
        """Returns the segment sizes that each description sends for one coded picture of a loop."""
        if self._splits_residual:
            return [half_of(picture, half) for half in range(2)]
        return [with_side_bytes(picture, self.side_bytes)]

    def _picture_cost(self, cost: Callable[[SegmentBits], float], picture: SegmentBits) -> float:
        return sum(map(cost, self._as_sent(picture)))

    def _stream_cost(
        self, total: Callable[[Sequence[SegmentBits]], int], pictures: Sequence[SegmentBits]
    ) -> int:
        return sum(map(total, zip(*map(self._as_sent, pictures), strict=True)))

    @property
    def _splits_residual(self) -> bool:
        return self.descriptions is not None and self.descriptions.per_loop > 1

    def live_encoder(
        self,
        clip: Clip,
        budget: Budget | None,
        method: ReferenceSelection | None,
        decoder_settings: DecoderSettings,
    ) -> FeedbackEncoder:
        """Returns a new encoder that can be steered, and acts on any reports by this method."""
        config = _for_method(self._config(clip, budget), method)
        encoder = self.encoder.implementation.live_encoder(self.encoder, config)
        return FeedbackEncoder(encoder, method, decoder_settings)

    @property
    def adaptive_config(self) -> EncoderConfig:
        """What an encoder under congestion control is told, apart from its rate."""
        form = self.clip_size, self.clip_frame_rate, self.clip_pictures
        config = EncoderConfig(*form, display=Display(*self.colours))
        return _for_method(self._for_link(config), self.feedback)

    def adaptive_encoder(self, controller: Controller) -> AdaptiveEncoder:
        """Returns a new encoder for one call under this controller."""
        may_scale = controller.degrade == "resolution"
        bitrate = controller.first_bitrate
        return AdaptiveEncoder(self.encoder, self.adaptive_config, bitrate, may_scale)

    def budget_of(self, bitstream: Bitstream) -> Budget | None:
        """Returns the budget that rate control had in the pass that made this recipe's stream."""
        budget = self.budget
        target = bitstream.target_bitrate
        return replace(budget, bitrate=target) if budget and target else budget

    def encoder_from(self, first: int, clip: Clip, budget: Budget | None) -> Encoder:
        """Returns a new encoder whose first picture is the clip's picture number `first`."""
        config = self._config(clip, budget)._replace(first_picture=first)
        return self.encoder.implementation.encoder(self.encoder, config)

    def encode(self, clip: Clip) -> Bitstream:
        """Encodes the clip. The recipe must have only one part."""
        self.check_libraries()
        if self.feedback:
            one_pass = partial(self._lossless_call, clip, self.feedback)
            is_erratic = self.encoder.implementation.has_erratic_rate_control
            return best_pass(one_pass, self.budget, is_erratic)
        if self.descriptions:
            assert self.loop is not None
            clip = self.descriptions.clip_for(self.loop, clip)
        return encode_clip(clip, self.encoder, self._config(clip, self.budget))

    def _config(self, clip: Clip, budget: Budget | None) -> EncoderConfig:
        return self._for_link(EncoderConfig.for_clip(clip, budget))

    def _for_link(self, config: EncoderConfig) -> EncoderConfig:
        return config._replace(
            assumptions=self.assumptions,
            split_residual=self._splits_residual,
            concealed_in_loop=self.concealed_in_loop,
            is_for_webrtc=self.is_for_webrtc,
        )

    def _lossless_call(
        self, clip: Clip, feedback: ReferenceSelection, budget: Budget | None
    ) -> Bitstream:
        """Encodes the clip with the feedback that a call without losses would bring."""
        encoder = self.live_encoder(clip, budget, feedback, DecoderSettings())
        sent: list[CodedPicture] = []
        for number, picture in enumerate(clip.pictures):
            coded = encoder.encode(picture, reports=lossless_reports(feedback, number, sent))
            sent.append(coded._replace(parsed=None))
        form = self.encoder.codec_name, clip.size, clip.frame_rate
        return bitstream_of(*form, sent, self.encoder.temporal_layers, not feedback.replicates)


def _for_method(config: EncoderConfig, method: ReferenceSelection | None) -> EncoderConfig:
    if not method:
        return config
    return config._replace(spare_pictures=method.spare_pictures, recovery=method.recovery)
