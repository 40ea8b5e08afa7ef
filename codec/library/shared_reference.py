"""Checks that a library's decoder really predicts from what simctl writes into its frames.

No library promises that. If one ever handed out copies, concealment would be shown but would not
enter the prediction loop, and the results would be plausible and wrong.
"""

from fractions import Fraction
from functools import cache

import av
import numpy as np

from codec.base.errors import VideoError
from codec.dsp.blocks import GREY
from codec.interface.codec import EncoderConfig
from codec.library.base import Library
from codec.library.encoder import LibraryEncoder
from codec.library.frame_buffer import FrameBuffer
from codec.library.in_loop import open_decoder
from codec.library.settings import LibrarySettings
from codec.video.size import Size

_SIZE = Size(64, 64)
_QP = 20
_BRIGHTENING = 60


@cache
def check_shared_reference(library: Library) -> None:
    """Raises a VideoError unless brightening a still clip's first frame brightens its second.

    The clip is noise, so that the encoder has every reason to predict the second from the first.
    """
    noise = np.random.default_rng(0).integers(GREY // 2, GREY, _SIZE.picture_bytes, np.uint8)
    config = EncoderConfig(_SIZE, Fraction(30), picture_count=2, concealed_in_loop=True)
    coded = LibraryEncoder(library, LibrarySettings(qp=_QP), config).encode_all([noise, noise])
    decoder = open_decoder(library, b"", exports_motion=library.exports_motion, fills_errors=False)
    means = []
    for picture in coded:
        for frame in decoder.decode([b"".join(picture.segments)], picture.timestamp):
            buffer = FrameBuffer(frame)
            pixels = np.empty_like(noise)
            buffer.read_into(pixels, _SIZE)
            means.append(pixels.mean())
            buffer.write_from(pixels + np.uint8(_BRIGHTENING), _SIZE, None)
    if len(means) != 2 or means[1] - means[0] < _BRIGHTENING / 2:
        raise VideoError(
            f"The {library.decoder_name} decoder of this PyAV ({av.__version__}) does not predict "
            "from what simctl writes into its frames, so concealment cannot run in its loop. Use "
            "decoder.concealment: library or freeze, or install an earlier PyAV."
        )
