"""What a point's encoder assumes. What it has no use for is left out, so that points can share."""

from typing import Any

from channel.models.base import Process
from channel.models.bernoulli import Bernoulli
from channel.models.bsc import Bsc
from channel.packets.picture import ByPicture
from channel.packets.segment import BySegment
from channel.survival import risk_on
from codec.h263.encoder.settings import EncoderSettings
from codec.resilience.assumptions import Assumptions
from codec.resilience.slicing.rate_distortion import WhereWorthIt
from jobs.sweep.settings import PointSettings


def assumptions_for(settings: PointSettings, encoder: EncoderSettings, own: Process) -> Assumptions:
    """A `loss` or a `ber` that the encoder is told stands in for the point's `own` channel."""
    transport, told = settings.transport, encoder.told
    found: dict[str, Any] = {}
    if encoder.needs_chances:
        channel = own
        if "loss" in told or "ber" in told:
            channel = Bernoulli(loss=told["loss"]) if "loss" in told else Bsc(ber=told["ber"])
        found |= risk_on(transport.model_copy(update={"bitrate": None}), channel)._asdict()
    if encoder.foresees:
        found["protected"] = transport.protect_first
        found["together"] = isinstance(transport.packets, ByPicture)
        assumer = encoder.assumptions if "concealment" in told else settings.decoder
        found["concealment"] = assumer.concealment
    if isinstance(encoder.sync, WhereWorthIt) and isinstance(transport.packets, BySegment):
        found["marker_bits"] = 8 * transport.framing.overhead
    return Assumptions(**found)
