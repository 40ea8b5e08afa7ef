"""Works out what a point's loss-aware encoder assumes about the channel and the receiver.

Assumptions that the encoder does not use stay at their defaults, so that more points can share one
encoding.
"""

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
    settings: PointSettings, encoder: EncoderSettings, point_channel: Process
) -> ChannelAssumptions:
    """Returns the channel and concealment that the encoder is to optimise for.

    They are the point's own, unless the encoder's options give a `loss`, a `ber` or a
    `concealment`.
    """
    transport = settings.transport
    assumed_channel = encoder.assumed_channel
    assumptions: dict[str, Any] = {}
    if encoder.needs_loss_probability:
        channel = point_channel
        if "loss" in assumed_channel or "ber" in assumed_channel:
            channel = (
                Bernoulli(loss=assumed_channel["loss"])
                if "loss" in assumed_channel
                else Bsc(ber=assumed_channel["ber"])
            )
        assumptions |= risk_on(transport.model_copy(update={"bitrate": None}), channel)._asdict()
    if encoder.is_loss_aware:
        assumptions["protected"] = transport.protect_first
        assumptions["together"] = isinstance(transport.packets, ByPicture)
        concealment_settings = (
            encoder.assumptions if "concealment" in assumed_channel else settings.decoder
        )
        assumptions["concealment"] = concealment_settings.concealment
    if isinstance(encoder.sync, RdOptimalSlices) and isinstance(transport.packets, BySegment):
        assumptions["marker_bits"] = 8 * transport.framing.group_overhead
    return ChannelAssumptions(**assumptions)
