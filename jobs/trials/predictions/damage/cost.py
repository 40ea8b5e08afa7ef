"""Estimates from a point's settings how much less a prediction costs than a trial.

The times are in microseconds, as measured on one machine. Only their ratios matter.
"""

import math

from channel.fec.base import BitCode, NoFec
from channel.framing import Rtp
from channel.models.bernoulli import Bernoulli
from channel.models.timed import LossInTime
from channel.survival import risk_on
from codec.base.features import Capability
from codec.resilience.concealment.temporal import VectorRecovery
from codec.video.size import NAMED_SIZES
from jobs.plugins.options import PluginOptions
from jobs.sweep.feedback import repair_of
from jobs.trials.point import Point

# Decoding takes so long for each picture, and for each macroblock: in a library, in our own
# decoder, and there with trials in SIMD lanes.
_LIBRARY_US = 25, 0.3
_OWN_US = 3, 0.05
_IN_LANES_US = 0, 0.015
_PREDICTION_US = 0.02, 0.0002
# Both take so long for a picture's figures, for a packet, for a packet of a call, and for a bit
# that may flip: without FEC, and under a code that has to be decoded.
_FIGURES_US = 0.05
_PACKET_US = 0.007
_CALL_PACKET_US = 0.3
_BIT_US = 0.0003
_CODED_BIT_US = 0.03
# Without a bit rate, a stream is taken to have so many bits for each pixel.
_USUAL_BITS_PER_PIXEL = 0.07
_PACKET_BITS = 9600
# This is the share of lone lost pictures whose scores a trial finds known.
_LOOKED_UP = 0.7
# A network that is left to chance is taken to drop or delay at least this share of the packets.
_NETWORK_LOSS = 0.005


def predictions_per_trial(point: Point) -> float:
    """Returns about how many predictions take as long as one trial."""
    settings, recipe = point.settings, point.recipe
    size = recipe.clip_size
    bitrate = settings.first_bitrate
    bits = bitrate / recipe.clip_frame_rate if bitrate else _USUAL_BITS_PER_PIXEL * size.area
    segments = 1 if recipe.encoder.sync.kind in ("none", "copy") else size.macroblocks.height
    packets = segments + float(bits) / _PACKET_BITS
    shared_us = _FIGURES_US + packets * (_PACKET_US if settings.is_open_loop else _CALL_PACKET_US)
    if settings.channel.flips_bits:
        is_coded = isinstance(settings.transport.fec, BitCode)
        shared_us += float(bits) * (_CODED_BIT_US if is_coded else _BIT_US)
    # A trial decodes only from one key picture to the next around each loss. Without slices, a
    # worker has soon met most single losses, and looks their scores up.
    losses = packets * _residual_loss(point, float(bits) / packets)
    in_period = losses * (recipe.encoder.intra_period or recipe.clip_pictures)
    decoded = 1 - math.exp(-in_period) * (1 + in_period * _LOOKED_UP * (segments == 1))
    predicted = 1 - math.exp(-losses * recipe.clip_pictures)
    decoding_us, predicting_us = (
        per_picture + per_macroblock * size.macroblocks.area
        for per_picture, per_macroblock in (_decoding_us(point), _PREDICTION_US)
    )
    return (shared_us + decoded * decoding_us) / (shared_us + predicted * predicting_us)


def _decoding_us(point: Point) -> tuple[float, float]:
    recipe = point.recipe
    if Capability.OWN_CONCEALMENT in recipe.encoder.implementation.offers:
        return _LIBRARY_US
    is_small = recipe.clip_size.area <= NAMED_SIZES["cif"].area and not point.measures.metrics
    only_picks_vectors = isinstance(point.settings.decoder.concealment, VectorRecovery)
    return _IN_LANES_US if is_small and only_picks_vectors else _OWN_US


def _residual_loss(point: Point, packet_bits: float) -> float:
    """Returns about the share of packets that neither FEC nor retransmission restores."""
    settings, channel = point.settings, point.channel
    if any(isinstance(each, PluginOptions) for each in (settings.channel, settings.transport.fec)):
        # The user's code runs only in trials, where it cannot fail more than its point.
        return _NETWORK_LOSS
    if isinstance(channel, LossInTime):
        channel = Bernoulli(loss=channel.mean_loss(round(1e6 * point.duration_ms)))
    fec = settings.transport.fec
    changes = {"bitrate": None, "framing": Rtp(), "fec": NoFec() if fec.is_adaptive else fec}
    risk = risk_on(settings.transport.model_copy(update=changes), channel)
    loss: float = 1 - (1 - risk.loss) * (1 - risk.ber) ** packet_bits
    if fec.is_adaptive or repair_of(settings.feedback).retransmission.max_requests:
        loss *= loss
    is_left_to_chance = settings.network is not None and not settings.network.is_certain
    return max(loss, _NETWORK_LOSS * is_left_to_chance)
