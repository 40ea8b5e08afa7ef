"""Checks that a point's settings can work with its clip's size, length and frame rate."""

from channel.fec.base import NoFec
from channel.transmission import picture_bits
from codec.base.errors import VideoError
from codec.interface.codec import EncoderConfig
from codec.model.budget import Budget
from codec.model.encoder import Recovery
from codec.resilience.feedback.base import LONGEST_DELAY
from codec.video.source import note_rate_above_source
from jobs.base.errors import SweepError
from jobs.plugins.fec import FecPlugin
from jobs.sweep.feedback import RequestingKeyPictures, selection_of
from jobs.sweep.run_settings import Measures
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts
from jobs.trials.recipe import Recipe

# The smallest segment holds a start code, its header, and a row of skipped macroblocks.
_MIN_SEGMENT_BYTES = 5


def check_against_clip(
    settings: PointSettings, clip: ClipFacts, measures: Measures, encodes: bool = True
) -> None:
    """Raises a SweepError if the settings cannot work with this clip.

    `encodes` is False if the streams exist already. The encoder is then not checked, so its library
    need not be installed.
    """
    for metric in measures.metrics:
        if min(clip.size) < (side := metric.min_side):
            raise SweepError(
                f"metrics: {metric.name} needs pictures of {side}x{side} or more, not {clip.size}."
            )
    if settings.source.unscored >= clip.pictures:
        raise SweepError(
            f"source.unscored is {settings.source.unscored}, which leaves none of the "
            f"{clip.pictures} pictures of {settings.source.path} to score."
        )
    _check_round_trip(settings, clip)
    method = settings.descriptions
    pictures_per_loop = [
        len(method.pictures_of(loop, clip.pictures)) for loop in range(method.loops)
    ]
    if not all(pictures_per_loop):
        raise SweepError(f"descriptions: {method.kind} needs more than one picture.")
    size = method.subframe_size(clip.size)
    subframes = sum(pictures_per_loop) * method.per_loop
    encoder = settings.encoder
    transport = settings.transport
    codec = encoder.implementation
    bitrate = encoder.bitrate or transport.bitrate
    try:
        grid = codec.grid(size)
        if encodes and not settings.controller:
            codec.check_encoder(encoder, size, clip.frame_rate, bitrate)
        if _starts_live_encoders(settings):
            config = EncoderConfig(size, clip.frame_rate, 1, Budget(bitrate) if bitrate else None)
            codec.live_encoder(encoder, config).flush()
    except VideoError as error:
        raise SweepError(f"{settings.source.path}: {error}") from None
    if encodes and bitrate:
        note_rate_above_source(settings.source.path, clip.source_bitrate, bitrate)
    if transport.bitrate and not encoder.skip_pictures:
        segments = len(set(encoder.sync.segments(grid)))
        if isinstance(transport.fec, FecPlugin):
            # Its code could fail here, and would then end more than its own point.
            transport = transport.model_copy(update={"fec": NoFec()})
        min_bps = float(
            clip.frame_rate * picture_bits(transport, [(8 * _MIN_SEGMENT_BYTES,)] * segments)
        )
        min_bps *= subframes / clip.pictures
        if bitrate and bitrate <= min_bps:
            raise SweepError(
                f"transport.bitrate is {bitrate / 1000:g}k, but headers alone take "
                f"{min_bps / 1000:.1f}k at {float(clip.frame_rate):.4g} pictures a second. "
                "Raise it, send fewer packets (transport.packets), or keep fewer pictures "
                "(source.skip)."
            )


def _check_round_trip(settings: PointSettings, clip: ClipFacts) -> None:
    selection = settings.selection_at(clip.frame_rate)
    longest = LONGEST_DELAY
    if selection and selection.recovery == Recovery.ACKNOWLEDGEMENT:
        longest = settings.encoder.implementation.longest_acknowledgement
    if selection and selection.delay > longest:
        key = "network.delay" if settings.network else "feedback.delay"
        raise SweepError(
            f"With encoder.codec: {settings.encoder.codec}, feedback: {selection.kind} reaches "
            f"back over a round trip of at most {longest} pictures, and {key} makes it "
            f"{selection.delay}."
        )


def _starts_live_encoders(settings: PointSettings) -> bool:
    feedback = settings.feedback
    if selection := selection_of(feedback):
        return not (selection.replicates or settings.controller)
    return isinstance(feedback, RequestingKeyPictures) and feedback.live


def check_adaptive_encoder(settings: PointSettings, recipe: Recipe) -> None:
    """Raises a SweepError unless the encoder of a call under congestion control can be opened."""
    assert settings.controller
    try:
        recipe.adaptive_encoder(settings.controller).close()
    except VideoError as error:
        raise SweepError(f"{settings.source.path}: {error}") from None
