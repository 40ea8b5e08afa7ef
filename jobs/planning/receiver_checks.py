"""Checks that a point's receiver can work on its stream, and says what it will be measuring."""

import logging
from collections.abc import Iterable

from codec.base.errors import VideoError
from codec.base.features import Capability
from codec.registry import STREAM_CODECS
from codec.resilience.refresh.none import NoRefresh
from jobs.base.errors import SweepError
from jobs.sweep.compatibility import check_against_stream
from jobs.sweep.feedback import repair_of
from jobs.sweep.playout import Wait
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts

logger = logging.getLogger(__name__)


def check_receiver(settings: PointSettings, clip: ClipFacts, encodes: bool) -> None:
    """Raises an error if the receiver cannot work, and warns where its figures may mislead.

    `encodes` is False for a replay, which needs no encoder and is checked against its row.
    """
    method = settings.decoder_in_use.concealment
    name = clip.stream.family if clip.stream else settings.encoder.codec_name
    codec = STREAM_CODECS[clip.stream.codec if clip.stream else name]
    if clip.stream:
        _check_stream(settings, clip)
    if method.is_in_loop and encodes:
        codec.check_concealment()
        if obstacle := concealment_obstacle(settings, clip):
            raise SweepError(method.refusal(f"{name} with these encoder.options", obstacle))
    _note_idle_refresh(settings)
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
            "median, best or freeze" if can_conceal else "freeze",
        )
    if settings.descriptions.count > 1 and can_conceal:
        logger.warning(
            "With decoder.concealment: library, descriptions are recombined after decoding, and "
            "each drifts from its losses. With median or best they are recombined inside the loop."
        )


def _note_idle_refresh(settings: PointSettings) -> None:
    """Warns if a receiver that shows only whole pictures is given intra refresh to recover by."""
    encoder = settings.encoder
    has_keys = encoder.intra_period or repair_of(settings.feedback).asks_for_key_pictures
    refreshes = not isinstance(encoder.intra_refresh, NoRefresh)
    if refreshes and settings.decoder_in_use.concealment.freezes and not has_keys:
        logger.warning(
            "A receiver that freezes or waits gains nothing from encoder.intra_refresh, which "
            "costs quality even with nothing lost. With no key pictures, one loss that is not "
            "repaired freezes it to the end. Set encoder.intra_period, or let it conceal."
        )


def concealment_obstacle(settings: PointSettings, clip: ClipFacts) -> str | None:
    """Returns why simctl cannot conceal in a stream of a codec that usually allows it, if so."""
    if clip.stream:
        return clip.stream.concealment_obstacle
    encoder = settings.encoder
    try:
        return encoder.implementation.concealment_obstacle(
            encoder, clip.size, clip.frame_rate, settings.first_bitrate
        )
    except VideoError as error:
        raise SweepError(f"{settings.source.path}: {error}") from None


def note_different_receivers(points: Iterable[PointSettings]) -> None:
    """Warns if some points freeze, and others conceal, without the sweep having asked for both."""
    # A receiver that waits has no use for its concealment.
    decoders = [each.decoder for each in points if not isinstance(each.playout, Wait)]
    by_default = {each.concealment.kind for each in decoders if each.has_default_concealment}
    # A codec that is a plug-in is meant to bring its own.
    if len(by_default - {"library"}) > 1:
        logger.warning(
            "This sweep compares different receivers: by default, decoder.concealment is median "
            "where it can run, and freeze elsewhere, as in AV1, under temporal layers or with B "
            "pictures. For one receiver throughout, set decoder.concealment: freeze."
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
    if method.freezes and not clip.stream.key_pictures:
        logger.warning(
            "%s has no key picture, and a receiver that freezes or waits gains nothing from intra "
            "refresh: one loss that is not repaired freezes it to the end of the file. With "
            "decoder.concealment: library it decodes on.",
            settings.source.path,
        )
    if not settings.source.reference:
        logger.warning(
            "%s is scored against its own clean decode, so its figures measure the damage alone, "
            "and its PSNR is that of the mean MSE. For its quality, give source.reference.",
            settings.source.path,
        )
