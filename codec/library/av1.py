"""Describes how to encode AV1 with SVT-AV1 and decode it with dav1d."""

import os
from collections.abc import Mapping
from itertools import islice
from typing import ClassVar

from codec.base.features import Capability
from codec.interface.real_time import QpThresholds
from codec.library.base import EncoderRequest, OptionValues
from codec.library.codec import STEERED
from codec.library.ivf import IvfCodec
from codec.library.live.svt import SvtEncoder
from codec.video.layers import obus

# These are values of SVT-AV1's `pred-struct` and `rc`.
_LOW_DELAY = 1
_CONSTANT_RATE = 2
# These types of OBU begin with a frame header (AV1, 6.2.2).
_FRAME_HEADER = 3
_FRAME = 6


class Av1(IvfCodec):
    """AV1 by SVT-AV1.

    After a loss, dav1d refuses or misreads what follows.
    """

    encoder_name = "libsvtav1"
    decoder_name = "libdav1d"
    derails_after_loss = True
    libraries = ("SvtAv1Enc", "dav1d")
    parameters_option = "svtav1-params"
    generic_options = ("qmin", "qmax")
    decoder_options: ClassVar[Mapping[str, str]] = {"max_frame_delay": "1"}
    highest_bitrate = 10**8
    quantisers = range(1, 64)
    default_qp = 38
    fourcc = b"AV01"
    offers = (*IvfCodec.offers, Capability.TEMPORAL_LAYERS, *STEERED)
    qp_thresholds = QpThresholds(145, 205)
    native_encoder = SvtEncoder

    def options(self, request: EncoderRequest) -> tuple[OptionValues, OptionValues]:
        # Only this variable stops SVT-AV1 from printing a page to standard error for each encoding.
        os.environ.setdefault("SVT_LOG", "0")
        library_options: OptionValues = {
            "lp": 1,
            "pred-struct": _LOW_DELAY,
            "rtc": 1,
            "hierarchical-levels": request.temporal_layers - 1,
        }
        library_options |= {"keyint": request.intra_period or -1, "scd": 0}
        if request.is_adaptive:
            # This is the range that libwebrtc gives its own AV1 encoder, libaom.
            library_options |= {"min-qp": 10, "max-qp": 52}
        if request.bitrate:
            return {"preset": 9, "b": request.bitrate}, library_options | {"rc": _CONSTANT_RATE}
        fixed_qp = {"rc": 0, "aq-mode": 0, "qp": request.qp, "use-fixed-qindex-offsets": 1}
        return {"preset": 9}, library_options | fixed_qp

    def payload_headers(self, temporal_layers: int) -> tuple[int, int]:
        """Each packet has an aggregation header. The OBUs' own lengths stand for those of RTP."""
        return 1, 1

    def is_key(self, first_segment: bytes) -> bool:
        """Returns whether the first frame header is a key frame's.

        The header begins with show_existing_frame and two bits of frame type, all 0 in a key frame.
        """
        headers = (body for kind, _, body in obus(first_segment) if kind in (_FRAME_HEADER, _FRAME))
        return any(body[:1] < b"\x20" for body in islice(headers, 1))

    def holds_several_frames(self, segment: bytes) -> bool:
        return sum(kind in (_FRAME_HEADER, _FRAME) for kind, *_ in obus(segment)) > 1
