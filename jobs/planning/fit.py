"""Refuses settings that cannot work on their clip."""

from channel.transmission import picture_bits
from codec.base.errors import VideoError
from codec.metrics.similarity import WINDOW
from codec.video.source import note_rate_above_source
from jobs.base.errors import SweepError
from jobs.sweep.run_settings import Measures
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts

# A start code, its header, and a row of skipped macroblocks.
_FEWEST_SEGMENT_BYTES = 5


def check_fit(
    settings: PointSettings, clip: ClipFacts, measures: Measures, encodes: bool = True
) -> None:
    """Without `encodes` the streams are at hand, and a library's encoder need not be."""
    if measures.ssim and min(clip.size) < WINDOW:
        raise SweepError(
            f"metrics: ssim needs pictures of {WINDOW}x{WINDOW} or more, not {clip.size}."
        )
    method = settings.descriptions
    counts = [len(method.pictures_of(loop, clip.pictures)) for loop in range(method.loops)]
    if not all(counts):
        raise SweepError(f"descriptions: {method.kind} needs more than one picture.")
    size = method.subframe_size(clip.size)
    subframes = sum(counts) * method.per_loop
    encoder, transport = settings.encoder, settings.transport
    codec = encoder.implementation
    try:
        grid = codec.grid(size)
        if encodes:
            codec.check_encoder(
                encoder, size, clip.frame_rate, encoder.bitrate or transport.bitrate
            )
    except VideoError as error:
        raise SweepError(f"{settings.source.path}: {error}") from None
    if encodes and (bitrate := encoder.bitrate or transport.bitrate):
        note_rate_above_source(settings.source.path, clip.source_bitrate, bitrate)
    if transport.bitrate and not encoder.skip_pictures:
        segments = len(set(encoder.sync.segments(grid)))
        least = float(
            clip.frame_rate * picture_bits(transport, [(8 * _FEWEST_SEGMENT_BYTES,)] * segments)
        )
        least *= subframes / clip.pictures
        if transport.bitrate <= least:
            raise SweepError(
                f"transport.bitrate is {transport.bitrate / 1000:g}k, but headers alone take "
                f"{least / 1000:.1f}k at {float(clip.frame_rate):.4g} pictures a second. "
                "Raise it, send fewer packets (transport.packets), or keep fewer pictures "
                "(source.skip)."
            )
