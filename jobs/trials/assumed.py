"""What a point's encoder assumes. What it has no use for is left out, so that points can share."""

from typing import Any

from channel.models.base import Process
from channel.models.bernoulli import Bernoulli
from channel.models.bsc import Bsc
from channel.packets.picture import ByPicture
from channel.packets.segment import BySegment
from channel.survival import risk_on
from codec.resilience.assumptions import ChannelAssumptions
from codec.resilience.slicing.rate_distortion import RdOptimalSlices
from codec.settings import EncoderSettings
from jobs.sweep.settings import PointSettings


def assumptions_for(
    settings: PointSettings, encoder: EncoderSettings, own: Process
) -> ChannelAssumptions:
    """A `loss` or a `ber` that the encoder is told stands in for the point's `own` channel."""
    transport, assumed_channel = settings.transport, encoder.assumed_channel
    found: dict[str, Any] = {}
    if encoder.needs_loss_probability:
        channel = own
        if "loss" in assumed_channel or "ber" in assumed_channel:
            channel = (
                Bernoulli(loss=assumed_channel["loss"])
                if "loss" in assumed_channel
                else Bsc(ber=assumed_channel["ber"])
            )
        found |= risk_on(transport.model_copy(update={"bitrate": None}), channel)._asdict()
    if encoder.is_loss_aware:
        found["protected"] = transport.protect_first
        found["together"] = isinstance(transport.packets, ByPicture)
        assumer = encoder.assumptions if "concealment" in assumed_channel else settings.decoder
        found["concealment"] = assumer.concealment
    if isinstance(encoder.sync, RdOptimalSlices) and isinstance(transport.packets, BySegment):
        found["marker_bits"] = 8 * transport.framing.overhead
    return ChannelAssumptions(**found)
