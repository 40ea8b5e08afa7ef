"""Loads `source.reference`, and checks that it really is what the user's stream was made from.

A reference that is off by a picture gives scores that look plausible and are wrong.
"""

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.metrics.quality import psnr
from codec.model.bitstream import Bitstream
from codec.video.orientation import Orientation
from codec.video.picture_file import collect_pictures
from codec.video.pictures import Pictures
from codec.video.raw import is_raw
from codec.video.source import SourceSettings, load_clip

logger = logging.getLogger(__name__)

# So many of the stream's pictures are each compared with every picture of the reference, at about
# so many luma pixels.
_SAMPLED_PICTURES = 9
_SAMPLED_PIXELS = 4096
# A picture is misplaced if another of the reference has less than this share of its squared error.
_MISPLACED_SHARE = 0.5
_LOWEST_LIKELY_PSNR_DB = 20


def load_reference(
    file: Path,
    source: SourceSettings,
    bitstream: Bitstream,
    decoded: Iterable[Bytes],
    orientation: Orientation,
    incomplete: int,
) -> Pictures:
    """Returns the reference's first pictures, one for each of the stream's `decoded` ones.

    They are turned back by the stream's `orientation`, to lie as the coded pictures do. The first
    `incomplete` pictures of the stream are like none of the reference, and are not looked for.
    """
    size = bitstream.size
    upright = orientation.size(size)
    places = np.random.default_rng(0).integers(size.area, size=_SAMPLED_PIXELS)
    decoded_samples = np.array([picture[places] for picture in decoded])
    settings = SourceSettings(
        size=source.size,
        format=source.format,
        resize=source.resize,
        frames=len(decoded_samples),
        rate=float(bitstream.frame_rate),
    )
    if is_raw(file, None, source.format) and not (source.size or source.resize):
        settings = settings.model_copy(update={"size": str(upright)})
    try:
        reference = load_clip(file, settings)
    except VideoError as error:
        cause = str(error).replace("source.frames is", "The stream's count of pictures is")
        raise VideoError(f"source.reference cannot be used. {cause}") from None
    if reference.size != upright:
        raise VideoError(
            f"source.reference has pictures of {reference.size}, and the stream of {upright}. To "
            f"scale the reference, set source.resize: {upright}."
        )
    pictures = reference.pictures
    if any(orientation):
        turned = (
            np.concatenate([*map(orientation.undone, upright.planes(each))], axis=None)
            for each in reference.pictures
        )
        pictures = collect_pictures(str(file), turned, size.picture_bytes, len(pictures))
    samples = np.array([picture[places] for picture in pictures])
    _check_alignment(file, samples, decoded_samples, incomplete)
    return pictures


def _check_alignment(file: Path, reference: Bytes, decoded: Bytes, first: int) -> None:
    """Raises a VideoError if a third of the sampled pictures match another place much better.

    Both arrays hold the same few pixels of every picture, indexed [picture, pixel]. No picture
    before the `first` is sampled.
    """
    candidates = reference.astype(np.float32)
    numbers = np.unique(np.linspace(first, len(decoded) - 1, _SAMPLED_PICTURES).astype(int))
    misplaced = []
    own_errors = []
    for number in numbers:
        errors = ((candidates - decoded[number]) ** 2).mean(axis=1)
        own_errors.append(errors[number])
        if errors.min() < _MISPLACED_SHARE * errors[number]:
            misplaced.append((number, errors.argmin()))
    if 3 * len(misplaced) >= len(numbers):
        number, match = misplaced[len(misplaced) // 2]
        raise VideoError(
            f"source.reference is not in step with the stream, whose picture {number} is most like "
            f"picture {match} of {file}. Cut the two to the same start and frame rate."
        )
    if (decibels := float(psnr(float(np.median(own_errors))))) < _LOWEST_LIKELY_PSNR_DB:
        logger.warning(
            "With nothing lost the stream has only about %.0f dB against %s, which may not be the "
            "video that it was made from.",
            decibels,
            file.name,
        )
