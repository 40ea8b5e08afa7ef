from codec.library.base import EncoderRequest, Values
from codec.library.ivf import IvfCodec

_NEVER = 1 << 30


class Vp9(IvfCodec):
    """By libvpx, in its error-resilient mode: a picture parses whatever was lost before it."""

    encoder_name = "libvpx-vp9"
    decoder_name = "vp9"
    libraries = ("vpx",)
    general_options = ("minrate", "maxrate", "bufsize", "qmin", "qmax")
    quantisers = range(64)
    fourcc = b"VP90"

    def options(self, request: EncoderRequest) -> tuple[Values, Values]:
        general: Values = {"deadline": "realtime", "cpu-used": 6, "error-resilient": "default"}
        general |= dict.fromkeys(("lag-in-frames", "aq-mode", "tile-columns"), 0)
        general |= dict.fromkeys(("g", "keyint_min"), request.intra_period or _NEVER)
        if request.bitrate:
            return general | request.steady_rate | {"minrate": request.bitrate}, {}
        return general | dict.fromkeys(("qmin", "qmax", "crf"), request.qp) | {"b": 0}, {}

    def is_key(self, first_segment: bytes) -> bool:
        """In profile 0, two flags follow four bits: show_existing_frame and non_key_frame."""
        return first_segment[0] & 0b1100 == 0
