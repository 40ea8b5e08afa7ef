"""Describes how to encode VP9 with libvpx and decode it with FFmpeg."""

from codec.library.base import EncoderRequest, OptionValues
from codec.library.ivf import IvfCodec

_ENDLESS_GOP = 1 << 30


class Vp9(IvfCodec):
    """VP9 by libvpx, in its error-resilient mode: a picture can be parsed after any loss."""

    encoder_name = "libvpx-vp9"
    decoder_name = "vp9"
    libraries = ("vpx",)
    generic_options = ("minrate", "maxrate", "bufsize", "qmin", "qmax")
    quantisers = range(64)
    fourcc = b"VP90"

    def options(self, request: EncoderRequest) -> tuple[OptionValues, OptionValues]:
        ffmpeg_options: OptionValues = {
            "deadline": "realtime",
            "cpu-used": 6,
            "error-resilient": "default",
        }
        ffmpeg_options |= dict.fromkeys(("lag-in-frames", "aq-mode", "tile-columns"), 0)
        ffmpeg_options |= dict.fromkeys(("g", "keyint_min"), request.intra_period or _ENDLESS_GOP)
        if request.bitrate:
            return ffmpeg_options | request.constant_rate_options | {"minrate": request.bitrate}, {}
        return ffmpeg_options | dict.fromkeys(("qmin", "qmax", "crf"), request.qp) | {"b": 0}, {}

    def is_key(self, first_segment: bytes) -> bool:
        """Returns whether show_existing_frame and non_key_frame are both 0.

        In profile 0, these two flags follow the first four bits of the frame.
        """
        return first_segment[0] & 0b1100 == 0
