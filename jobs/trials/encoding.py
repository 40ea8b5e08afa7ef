"""An encoding: what it depends on, and what trials read of it."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from pydantic import BaseModel

from channel.models.base import Process
from channel.transmission import picture_bits, stream_bits
from channel.transport import Transport
from codec.bitstream import Bitstream
from codec.decision.assumptions import Assumptions
from codec.decoder.parsed_stream import ParsedStream
from codec.decoder.settings import DecoderSettings
from codec.encoder.encoder import Encoder
from codec.encoder.settings import EncoderSettings
from codec.encoder.whole_clip import best_pass, encode_clip
from codec.feedback.base import Reporting
from codec.feedback.sender import Sender, good_news
from codec.rate.picture_layer import Budget
from codec.video.clip import Clip
from jobs.sweep.settings import PointSettings
from jobs.trials.assumed import assumptions_for
from jobs.versions import results_version


def content_hash(*parts: Any) -> str:
    """A hash of settings and plain values, and of the code that would act on them."""
    plain = [
        part.model_dump(mode="json", serialize_as_any=True) if isinstance(part, BaseModel) else part
        for part in parts
    ]
    return hashlib.sha256(
        json.dumps([results_version(), plain], sort_keys=True).encode()
    ).hexdigest()


@dataclass(frozen=True)
class Recipe:
    """All that a bitstream depends on. Points with equal recipes share one encoding.

    Under feedback, it is the stream of a call that loses nothing.
    """

    clip_digest: str
    encoder: EncoderSettings
    assumptions: Assumptions
    # Only if the rate on the wire is fixed do packets shape the stream.
    transport: Transport | None
    feedback: Reporting | None

    @classmethod
    def of(cls, clip_digest: str, settings: PointSettings, channel: Process) -> "Recipe":
        encoder, transport, feedback = (
            settings.encoder_in_use,
            settings.transport,
            settings.feedback,
        )
        shaping = transport.model_copy(update={"protect_first": 0, "loses": "packets"})
        # Under any feedback that keeps a replica, an estimate forgets what has been reported.
        shapes = isinstance(feedback, Reporting) and (
            feedback.shapes_clean_stream or (feedback.replicates and encoder.estimate)
        )
        return cls(
            clip_digest,
            encoder.untold,
            assumptions_for(settings, encoder, channel),
            shaping if transport.bitrate else None,
            feedback.model_copy(update={"loss": 0.0})
            if isinstance(feedback, Reporting) and shapes
            else None,
        )

    @cached_property
    def key(self) -> str:
        parts = (self.encoder, self.assumptions, self.transport, self.feedback)
        return content_hash(self.clip_digest, *parts)[:32]

    @property
    def budget(self) -> Budget | None:
        if self.transport and self.transport.bitrate:
            costs = partial(picture_bits, self.transport), partial(stream_bits, self.transport)
            return Budget(self.transport.bitrate, *costs)
        return self.encoder.budget

    def sender(
        self, clip: Clip, aim: Budget | None, feedback: Reporting, receiver: DecoderSettings
    ) -> Sender:
        shape = clip.size, clip.rate, len(clip.pictures)
        encoder = Encoder(self.encoder, *shape, aim, self.assumptions, feedback.spare_pictures)
        return Sender(encoder, feedback, receiver)

    def encode(self, clip: Clip) -> Bitstream:
        if self.feedback:
            return best_pass(partial(self._lossless_call, clip, self.feedback), self.budget)
        return encode_clip(clip, self.encoder, self.budget, self.assumptions)

    def _lossless_call(self, clip: Clip, feedback: Reporting, aim: Budget | None) -> Bitstream:
        sender = self.sender(clip, aim, feedback, DecoderSettings())
        pictures: list[tuple[bytes, ...]] = []
        sizes = []
        for number, picture in enumerate(clip.pictures):
            pictures.append(sender.encode(picture, good_news(feedback, number, pictures)))
            sizes.append(sender.encoder.sizes)
        return Bitstream(clip.size, clip.rate, tuple(pictures), tuple(sizes))


@dataclass(frozen=True)
class Encoding:
    bitstream: Bitstream
    parsed: ParsedStream


def prepare(recipe: Recipe, clip: Clip, made_before: Bitstream | None = None) -> Encoding:
    bitstream = made_before or recipe.encode(clip)
    return Encoding(bitstream, ParsedStream(bitstream))
