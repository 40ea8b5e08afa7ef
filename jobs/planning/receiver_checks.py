"""Checks that a point's receiver can work on its stream, and says what it will be measuring."""

import logging

from codec.base.features import Capability
from codec.metrics.quality import PSNR_CAP
from codec.registry import STREAM_CODECS
from jobs.base.errors import SweepError
from jobs.sweep.compatibility import check_against_stream
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts

logger = logging.getLogger(__name__)


def check_receiver(settings: PointSettings, clip: ClipFacts, encodes: bool) -> None:
    """Raises an error if the receiver cannot work, and warns where its figures may mislead.

    `encodes` is False for a replay, which needs no encoder and is checked against its row.
    """
    method = settings.decoder_in_use.concealment
    name = clip.stream.family if clip.stream else settings.encoder.codec
    codec = STREAM_CODECS[clip.stream.codec if clip.stream else name]
    if clip.stream:
        _check_stream(settings, clip)
    if method.is_in_loop and encodes:
        codec.check_concealment()
    is_harmless = settings.channel.is_certain and not settings.network
    if Capability.OWN_CONCEALMENT not in method.needs or is_harmless:
        return
    can_conceal = Capability.CONCEALMENT_IN_LOOP in STREAM_CODECS[name].offers
    can_conceal &= not (clip.stream and clip.stream.concealment_obstacle)
    can_conceal &= settings.encoder.temporal_layers == 1
    if not codec.has_own_concealment:
        logger.warning(
            "The %s decoder does not conceal losses, so decoder.concealment: library measures its "
            "accidents as much as the codec. For a real receiver, set decoder.concealment: %s.",
            name,
            "best, copy or freeze" if can_conceal else "freeze",
        )
    if settings.descriptions.count > 1 and can_conceal:
        logger.warning(
            "With decoder.concealment: library, descriptions are recombined after decoding, and "
            "each drifts from its losses. With best or copy they are recombined inside the loop."
        )


def _check_stream(settings: PointSettings, clip: ClipFacts) -> None:
    """Checks the settings against the user's own stream, whose codec only now is known."""
    assert clip.stream
    method = settings.decoder_in_use.concealment
    stream = f"{settings.source.path} ({clip.stream.family})"
    if method.is_in_loop and clip.stream.concealment_obstacle:
        raise SweepError(method.refusal(stream, clip.stream.concealment_obstacle))
    try:
        check_against_stream(settings, STREAM_CODECS[clip.stream.codec].offers, stream)
    except ValueError as error:
        raise SweepError(f"{error}.") from None
    if not settings.source.reference:
        logger.warning(
            "%s is scored against its own clean decode, so an undamaged picture gets %g dB and "
            "psnr_y mostly counts those. Read psnr_y_of_mean_mse, or give source.reference.",
            settings.source.path,
            PSNR_CAP,
        )
