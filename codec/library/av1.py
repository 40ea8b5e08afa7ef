import os
from collections.abc import Iterator, Mapping
from itertools import count, islice
from typing import ClassVar

from codec.library.base import EncoderRequest, Values
from codec.library.ivf import IvfCodec

_LOW_DELAY, _CONSTANT_RATE = 1, 2
# The types of OBU that begin with a frame header: AV1, 6.2.2.
_FRAME_HEADER, _FRAME = 3, 6


class Av1(IvfCodec):
    """By SVT-AV1, in one temporal layer. After a loss, dav1d refuses or misreads what follows."""

    encoder_name = "libsvtav1"
    decoder_name = "libdav1d"
    libraries = ("SvtAv1Enc", "dav1d")
    parameters_option = "svtav1-params"
    general_options = ("qmin", "qmax")
    decoder_options: ClassVar[Mapping[str, str]] = {"max_frame_delay": "1"}
    highest_bitrate = 10**8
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

    def is_key(self, first_segment: bytes) -> bool:
        """A frame header begins with show_existing_frame and two bits that are 0 in a key frame."""
        headers = (body for kind, body in _obus(first_segment) if kind in (_FRAME_HEADER, _FRAME))
        return any(body[0] >> 5 == 0 for body in islice(headers, 1))


def _obus(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yields the type and the payload of each OBU. All state their lengths: AV1, 5.2 and 5.3."""
    position = 0
    while position < len(data):
        kind = data[position] >> 3 & 15
        has_extension = data[position] >> 2 & 1
        position += 1 + has_extension
        length = 0
        for shift in count(0, 7):
            byte = data[position]
            position += 1
            length |= (byte & 127) << shift
            if byte < 128:
                break
        yield kind, data[position : position + length]
        position += length
