from codec.library.base import EncoderRequest, Values
from codec.library.ivf import IvfCodec

_NEVER = 1 << 30


class Vp9(IvfCodec):
    """By libvpx, in its error-resilient mode: a picture parses whatever was lost before it."""

    encoder, decoder, libraries = "libvpx-vp9", "vp9", ("vpx",)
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
