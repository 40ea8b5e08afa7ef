"""The headers that simctl reads and the stand-ins that it writes, against FFmpeg's own parsers."""

import re
from fractions import Fraction

import av
import numpy as np
import pytest
from av.bitstream import BitStreamFilterContext
from numba import njit

from codec.dsp.fine_interpolation import TAPS, PaddedPlane, read_fine_16
from codec.library.syntax import vp8, vp9
from codec.library.syntax.bits import BitReader, HeaderError, as_bytes, signed, unsigned
from codec.library.syntax.bool_coder import coded_with_zeros
from codec.library.syntax.hevc_parameters import read_reference_set
from codec.library.syntax.nal_units import nal_unit, nal_units, reader_of
from codec.model.bitstream import Bitstream
from codec.registry import CODECS
from codec.user_stream.reading import read_coded_file
from codec.video.size import Size
from tests.support.streams import write_stream
from tests.support.video import built_in


def strictly_decoded(name, packets):
    context = av.CodecContext.create(name, "r")
    context.thread_count = 1
    context.options = {"err_detect": "explode+bitstream+buffer", "flags2": "+showall"}
    frames = [frame for data in packets for frame in context.decode(av.Packet(data))]
    return frames + context.decode(None)


def is_grey(frame):
    planes = (np.frombuffer(p, np.uint8).reshape(p.height, -1)[:, : p.width] for p in frame.planes)
    return all(np.abs(plane.astype(int) - 128).max() <= 1 for plane in planes)


@pytest.mark.parametrize("seed", range(5))
def test_numbers_survive_a_nal_unit(seed):
    numbers = (np.random.default_rng(seed).standard_cauchy(200) ** 3).clip(-1e9, 1e9).astype(int)
    bits = "01100101" + "0" * 40 + "".join(signed(int(n)) + unsigned(abs(int(n))) for n in numbers)
    [(_, body)] = nal_units(nal_unit(bits + "1"))
    reader = reader_of(body, len(body))
    assert reader.raw(48) == bits[:48]
    assert [(reader.signed(), reader.unsigned()) for _ in numbers] == [(n, abs(n)) for n in numbers]
    with pytest.raises(HeaderError):
        reader.bits(9)


@pytest.mark.parametrize(
    ("encoder", "size", "parameters"),
    [
        ("libx264", "qcif", "cabac=0:8x8dct=0"),
        ("libx264", "100x52", "cqm=jvt:slices=2:ref=4"),
        ("libx264", "16x16", "bframes=2"),
        ("libx265", "qcif", "ctu=64"),
        ("libx265", "200x120", "ctu=16:slices=3:scaling-list=default:tu-intra-depth=3"),
        ("libx265", "104x88", "ctu=32:min-cu-size=32:cu-lossless=1:sao=0:wpp=0:max-tu-size=8"),
        ("libx265", "qcif", "deblock=2,-1:cbqpoffs=3:temporal-layers=2:bframes=3:tu-intra-depth=4"),
        ("libx265", "72x72", "no-deblock=1:opt-qp-pps=1:qp=45"),
    ],
)
def test_a_strict_decoder_takes_every_stand_in_as_a_grey_picture(
    encoder, size, parameters, tmp_path
):
    options = {f"{encoder[3:]}-params": f"bframes=0:keyint=4:open-gop=0:{parameters}"}
    path = write_stream(tmp_path / "a.mp4", built_in(frames=6, resize=size), encoder, **options)
    library, bitstream, *_ = read_coded_file(path, CODECS)
    syntax = library.read_syntax(bitstream)
    packets = [syntax.extradata]
    for number, segments in enumerate(bitstream.pictures):
        packets += syntax.packets_with_stand_ins(number, segments, [False] * len(segments))
    frames = strictly_decoded(library.decoder_name, [packets[0] + packets[1], *packets[2:]])
    assert len(frames) == 6 and all(map(is_grey, frames))


@pytest.mark.parametrize("size", [(16, 16), (175, 143), (600, 70), (1920, 1080), (4200, 64)])
def test_vp8s_and_vp9s_stand_ins_are_grey_at_any_size(size):
    size = Size(*size)
    for name, packets in (
        ("vp8", [vp8.stand_in(size, is_key) for is_key in (True, False)]),
        ("libvpx", [vp8.stand_in(size, is_key) for is_key in (True, False)]),
        ("vp9", [vp9.stand_in(size, mask) for mask in (None, 1, 32)]),
    ):
        frames = strictly_decoded(name, packets)
        assert [(frame.width, frame.height) for frame in frames] == [size] * len(packets)
        assert name == "libvpx" or (frames[0].key_frame and not frames[1].key_frame)
        assert name != "vp9" or all(map(is_grey, frames))


def traced(path, field):
    """Every value of a header field, as FFmpeg's own parser logs them."""
    level = av.logging.get_level()
    av.logging.set_level(av.logging.INFO)
    av.logging.set_skip_repeated(False)
    try:
        with av.open(str(path)) as container, av.logging.Capture() as lines:
            tracer = BitStreamFilterContext("trace_headers", container.streams.video[0])
            for packet in container.demux(video=0):
                tracer.filter(packet if packet.size else None)
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(True)
    found = (re.search(rf" {field} +[01]+ = (\d+)", text) for *_, text in lines)
    return [int(each[1]) for each in found if each]


@pytest.mark.parametrize(
    ("encoder", "parameters", "address", "counter"),
    [
        ("libx264", "slice-max-size=150:cqm=jvt", "first_mb_in_slice", "frame_num"),
        ("libx265", "slices=3:ctu=16", "slice_segment_address", "slice_pic_order_cnt_lsb"),
    ],
)
def test_slice_headers_are_read_as_ffmpeg_reads_them(
    encoder, parameters, address, counter, tmp_path
):
    options = {f"{encoder[3:]}-params": parameters}
    path = write_stream(tmp_path / "a.mkv", built_in(frames=24), encoder, **options)
    library, bitstream, *_ = read_coded_file(path, CODECS)
    reader = library.header_reader()
    headers = [reader.read(segment) for picture in bitstream.pictures for segment in picture]
    assert len(bitstream.pictures) == 24 < len(headers)
    # HEVC leaves out the address of a first slice, and the counter of an IDR picture.
    is_hevc = encoder == "libx265"
    assert [h.first_block for h in headers if h.first_block or not is_hevc] == traced(path, address)
    assert [h.counter for h in headers if not (h.is_key and is_hevc)] == traced(path, counter)


def test_a_reference_set_can_be_predicted_from_another():
    """The set {−1, −3, +2} is moved by −1, loses its second entry, and gains its own picture."""
    earlier = ((-1, True), (-3, True), (2, True))
    bits = "1" + "1" + unsigned(0) + "1" + "00" + "01" + "1"
    found = read_reference_set(BitReader(as_bytes(bits)), [earlier], is_in_slice=False)
    assert found == ((-1, True), (-2, True), (1, False))


def test_fine_interpolation_is_the_lanczos_filter():
    offsets = np.arange(-2, 4) - np.arange(8)[:, None] / 8
    ideal = np.sinc(offsets) * np.sinc(offsets / 3)
    assert (TAPS.sum(axis=1) == 64).all()
    assert np.abs(TAPS - 64 * ideal / ideal.sum(axis=1, keepdims=True)).max() < 1
    read = njit(lambda out, plane, x, y: read_fine_16(out, plane, x, y))
    random, out = np.random.default_rng(0), np.empty(256, np.uint8)
    for plane in (random.integers(256, size=(24, 32)), 255 * random.integers(2, size=(24, 32))):
        padded = np.pad(plane, 12, "edge")
        windows = np.lib.stride_tricks.sliding_window_view(padded, (6, 6))
        for x, y in random.integers(-64, 100, (40, 2)):
            read(out, PaddedPlane.of(plane.astype(np.uint8), 12), x, y)
            nearby = windows[10 + (y >> 3) :, 10 + (x >> 3) :][:16, :16]
            across = np.clip((nearby @ TAPS[x & 7] + 32) >> 6, 0, 255)
            assert (out == np.clip((across @ TAPS[y & 7] + 32) >> 6, 0, 255).ravel()).all()


def test_a_vp9_inter_frame_that_changes_the_size_is_an_obstacle():
    size = Size(64, 64)
    for second, obstacle in ((size, None), (Size(48, 48), "its picture size changes")):
        pictures = (vp9.stand_in(size, None),), (vp9.stand_in(second, 1),)
        assert vp9.Vp9Syntax(Bitstream("vp9", size, Fraction(30), pictures)).obstacle == obstacle


@pytest.mark.parametrize(
    "parameters",
    [
        "sar=123/77:overscan=show:colorprim=bt709:chromaloc=2",
        "nal-hrd=vbr:vbv-maxrate=500:vbv-bufsize=500:pic-struct=1",
        "keyint=1",
    ],
)
def test_whether_h264_states_its_reordering_is_read_as_ffmpeg_reads_it(parameters, tmp_path):
    clip = built_in(frames=3, resize="70x50")
    path = write_stream(tmp_path / "a.mkv", clip, "libx264", **{"x264-params": parameters})
    library, bitstream, *_ = read_coded_file(path, CODECS)
    header = library.header_reader().read(bitstream.pictures[0][0])
    assert {header.sequence.states_reordering} == set(traced(path, "bitstream_restriction_flag"))


def test_a_vp8_picture_needs_a_disposable_one_whose_settings_it_inherits():
    def header(segmentation, refreshes_last):
        # Between the two are the loop filter, the quantisers, and the other references' flags.
        bits = segmentation + "0" * (11 + 2 + 12 + 9) + str(refreshes_last)
        return [vp8.read_header(b"\x11\0\0" + coded_with_zeros(bits, 64))]

    key = [vp8.read_header(vp8.stand_in(Size(16, 16), is_key=True))]
    no_segments, sends_map, inherits_map = "0", "110" + "000", "100"
    pictures = [
        key,
        header(sends_map, 0),
        header(no_segments, 1),
        header(inherits_map, 0),
        header(sends_map, 1),
        header(inherits_map, 0),
        header(sends_map, 0),
        key,
        header(inherits_map, 1),
    ]
    assert vp8.references_of(pictures) == [(), (0,), (0,), (1, 2), (2,), (4,), (4,), (), (7,)]
