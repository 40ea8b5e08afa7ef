"""The transport stream that carries our pictures, against FFmpeg's muxer."""

from fractions import Fraction

import av
import numpy as np
import pytest
from pydantic import ValidationError

from channel.fec.xor import Xor
from channel.framing import RtpTs, Srt
from channel.packets.interleaved import Interleaved
from channel.packets.segment import BySegment
from channel.transmission import Transmission, picture_bits, stream_bits
from channel.transport import Transport
from channel.transport_stream.muxing import Muxer
from codec.library.priority import priority_kept
from codec.registry import STREAM_CODECS
from tests.support.video import built_in, frame_of


class Socket:
    """FFmpeg writes to it what it would send as each datagram."""

    def __init__(self):
        self.sizes = []

    def write(self, data):
        self.sizes.append(len(data))
        return len(data)


@pytest.mark.parametrize("rate", [25, 30, 60])
@pytest.mark.parametrize(
    ("codec", "encoder", "options"),
    [
        ("h264", "libx264", {"bf": "0", "qp": "18"}),
        ("h264", "libx264", {"bf": "2", "qp": "18"}),
        ("hevc", "libx265", {"bf": "0", "x265-params": "log-level=none:qp=18"}),
        ("mpeg2", "mpeg2video", {"bf": "2", "g": "600", "qmax": "3"}),
    ],
)
def test_the_datagrams_are_those_that_ffmpeg_sends(codec, encoder, options, rate):
    clip = built_in(frames=48)
    socket = Socket()
    muxer = Muxer.of(Fraction(rate), STREAM_CODECS[codec].delimiter_bytes, options["bf"] != "0")
    transport = Transport(framing=Srt().carrying(muxer))
    ours, theirs = [], []
    settings = {"flush_packets": "1", "sdt_period": "100"}
    with av.open(socket, "w", "mpegts", settings, buffer_size=1316) as container:
        stream = container.add_stream(encoder, rate=rate, options=options)
        stream.width, stream.height = clip.size
        with priority_kept():
            container.start_encoding()
        frames = [*(frame_of(each, clip.size) for each in clip.pictures), None]
        for number, packet in enumerate(p for each in frames for p in stream.encode(each)):
            ours.append([size - 44 for _, size, _ in transport.packetise([packet.size], number)])
            socket.sizes = []
            container.mux(packet)
            theirs.append(socket.sizes)
    # FFmpeg begins with an SDT, and may put its 8 bytes of PCR before another picture.
    pairs = list(zip(ours, theirs, strict=True))
    assert sum(own != other for own, other in pairs[1:]) <= 3
    assert all(abs(sum(own) - sum(other)) <= 188 for own, other in pairs)


@pytest.mark.parametrize("mtu", [None, 228, 700])
def test_a_lost_datagram_takes_the_segments_that_have_a_byte_in_it(mtu):
    sizes = [500, 3, 2000, 170, 184, 900]
    transport = Transport(framing=RtpTs(), mtu=mtu, protect_first=0)
    sent = Transmission(transport, [[(8 * size,) for size in sizes]])
    # Two packets of tables, a PCR and a PES header come before the video.
    payloads = np.repeat(range(-1, len(sizes)), [2 * 184 + 8 + 14, *sizes])
    step = 184 * {None: 7, 228: 1, 700: 3}[mtu]
    expected = [np.isin(range(6), payloads[at : at + step]) for at in range(0, len(payloads), step)]
    assert (~sent.after_losses(np.eye(sent.packets, dtype=bool)).arrived == expected).all()
    assert sent.wire_bits == 8 * (40 * len(expected) + 188 * -(-len(payloads) // 184))


def test_a_segment_can_have_a_datagram_of_its_own():
    packets = Transport(framing=Srt(), packets=BySegment()).packetise([170, 175, 176], 1)
    assert [(list(each), size) for each, size, _ in packets] == [([0], 232), ([1], 232), ([2], 420)]


@pytest.mark.parametrize(
    "keys", [{}, {"fec": Xor(n=5, k=4)}, {"fec": Xor(n=5, k=4), "flush": True}]
)
def test_a_picture_is_charged_its_share_of_the_tables(keys):
    transport = Transport(framing=RtpTs(), protect_first=0, **keys)
    picture = [(8 * 2400,)]
    wire_bits = Transmission(transport, [picture] * 60).wire_bits
    assert wire_bits == stream_bits(transport, [picture] * 60)
    assert 60 * picture_bits(transport, picture) == pytest.approx(wire_bits, rel=0.01)
    assert max(size for _, size, _ in transport.packetise([5000])) == 40 + 1316


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"packets": Interleaved()}, "keeps segments in order"),
        ({"mtu": 200}, "from 232 to 1500"),
        ({"mtu": 232, "fec": Xor(n=2, k=1)}, "no room"),
    ],
)
def test_what_a_transport_stream_cannot_do_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Transport(framing=Srt(), **keys)
