import os
from collections.abc import Mapping
from typing import ClassVar

from codec.library.base import EncoderRequest, Values
from codec.library.ivf import IvfCodec

_LOW_DELAY, _CONSTANT_RATE = 1, 2


class Av1(IvfCodec):
    """By SVT-AV1, in one temporal layer. After a loss, dav1d refuses or misreads what follows."""

    encoder, decoder, libraries = "libsvtav1", "libdav1d", ("SvtAv1Enc", "dav1d")
    parameters_option = "svtav1-params"
    general_options = ("qmin", "qmax")
    decoder_options: ClassVar[Mapping[str, str]] = {"max_frame_delay": "1"}
    quantisers = range(1, 64)
    fourcc = b"AV01"

    def options(self, request: EncoderRequest) -> tuple[Values, Values]:
        # Its only switch against a page on standard error for each encoding.
        os.environ.setdefault("SVT_LOG", "0")
        own: Values = {"lp": 1, "pred-struct": _LOW_DELAY, "rtc": 1, "hierarchical-levels": 0}
        own |= {"keyint": request.intra_period or -1, "scd": 0}
        if request.bitrate:
            return {"preset": 9, "b": request.bitrate}, own | {"rc": _CONSTANT_RATE}
        fixed = {"rc": 0, "aq-mode": 0, "qp": request.qp, "use-fixed-qindex-offsets": 1}
        return {"preset": 9}, own | fixed
