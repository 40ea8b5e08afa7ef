"""MPEG-2's slices and field pictures, with FFmpeg's decoder as the witness."""

import re

import av
import numpy as np
import pytest

from codec.resilience.concealment.library import LibraryConcealment
from codec.streams import load_source, prepare_stream
from codec.video.source import StreamSource
from tests.support.streams import picture_of_segments, shown, write_stream
from tests.support.video import built_in, read_with_ffmpeg


def stream_of(path):
    return prepare_stream(load_source(StreamSource(), lambda _: path).bitstream)


def changed_macroblocks(size, one, other):
    luma = (one != other)[: size.area].reshape(size.height // 16, 16, -1, 16)
    return np.flatnonzero(luma.any(axis=(1, 3)))


def test_a_lost_slice_holds_the_macroblocks_that_ffmpeg_then_lacks(tmp_path):
    """The pictures are so wide that slices begin at every increment, and after its escape."""
    clip = built_in(frames=1, resize="1152x256")
    path = write_stream(tmp_path / "a.m2v", clip, "mpeg2video", ps=40, qmax=3, flags="+low_delay")
    stream = stream_of(path)
    [segments] = stream.bitstream.pictures
    slices = stream.syntax.slice_map(0)
    assert len({*np.unique(slices, return_index=True)[1] % 72}) > 68

    def decoded(data):
        context = av.CodecContext.create("mpeg2video", "r")
        context.options = {"ec": "0"}
        return context.decode(av.Packet(data))[0].to_ndarray().ravel()

    whole = decoded(b"".join(segments))
    for lost in range(1, len(segments)):
        damaged = decoded(b"".join(segments[:lost] + segments[lost + 1 :]))
        expected = changed_macroblocks(clip.size, whole, damaged)
        assert np.array_equal(np.flatnonzero(slices == lost), expected)


@pytest.fixture
def fields(tmp_path):
    """FFmpeg writes no field pictures, so pairs of its intra frames are relabelled as fields."""
    clip = built_in(frames=6, resize="176x64")
    data = bytearray(write_stream(tmp_path / "a.m2v", clip, "mpeg2video", g=1).read_bytes())
    stream = b""
    for number, found in enumerate(re.finditer(b"(?s)\0\0\1\xb3.*?(?=\0\0\1\xb3|\\Z)", data)):
        picture = bytearray(found[0])
        # The height is doubled, and the sequence is no longer progressive.
        picture[6] = 128
        picture[picture.index(b"\0\0\1\xb5") + 5] &= ~8
        start = picture.index(b"\0\0\1\0")
        coding = picture.index(b"\0\0\1\xb5", start)
        picture[coding + 6] = picture[coding + 6] & ~3 | 1 + number % 2
        picture[coding + 7] &= 0x3C
        picture[coding + 8] &= 0x7F
        stream += picture[start * (number % 2) :]
    (tmp_path / "fields.m2v").write_bytes(stream)
    return tmp_path / "fields.m2v"


def test_two_field_pictures_are_one_picture(fields):
    stream = stream_of(fields)
    assert [len(each) for each in stream.bitstream.pictures] == [8, 8, 8]
    pictures = [each.pixels for each in stream.clean_pictures()]
    assert (pictures == read_with_ffmpeg(fields)).all()


@pytest.mark.parametrize(("lost", "rows"), [(1, [2]), (6, [5]), (4, [1, 3, 5, 7])])
def test_a_field_is_lost_with_its_header_and_a_slice_alone(fields, lost, rows):
    stream = stream_of(fields)
    arrived = np.arange(len(picture_of_segments(stream.bitstream))) != 8 + lost
    concealed = stream.syntax.lost_macroblocks(1, arrived[8:16].tolist())
    assert np.flatnonzero(concealed.reshape(8, 11).all(axis=1)).tolist() == rows
    assert len(shown(stream, arrived, LibraryConcealment())[0]) == 3
