"""Reading a user's transport stream, against FFmpeg's muxer and demuxer."""

import io

import av
import numpy as np
import pytest

from channel.errors import NetworkError
from channel.transport_stream.multiplex import repeated
from channel.transport_stream.reading import read_datagrams
from codec.streams import load_source
from codec.video.source import StreamSource
from tests.support.streams import write_broadcast
from tests.support.video import built_in

MUXRATE = 800_000


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    path = tmp_path_factory.mktemp("ts") / "a.ts"
    return write_broadcast(path, built_in(frames=50), MUXRATE, bf=2, g=12, b=300000).read_bytes()


def read(tmp_path, data, **source):
    (path := tmp_path / "a.ts").write_bytes(data)
    clip = load_source(StreamSource(**source), lambda _: path)
    return read_datagrams(path, clip.facts.video_pid, clip.file_segments, 7), clip.file_segments


def rows_of(data):
    return np.frombuffer(data, np.uint8).reshape(-1, 188).copy()


def with_pcr(rows):
    return np.flatnonzero((rows[:, 3] & 0x20 > 0) & (rows[:, 4] > 0) & (rows[:, 5] & 0x10 > 0))


def assert_constant_rate(datagrams):
    expected_ns = np.cumsum(datagrams["payload_bytes"]) * 8e9 / MUXRATE
    assert datagrams["sent_ns"] == pytest.approx(expected_ns, abs=1000)


def test_the_whole_file_is_sent_at_the_muxers_rate(data, tmp_path):
    datagrams = read(tmp_path, data)[0]
    assert datagrams["payload_bytes"].sum() == len(data)
    assert (datagrams["payload_bytes"][:-1] == 1316).all()
    assert datagrams["null_bytes"].sum() == 188 * data.count(b"\x47\x1f\xff\x10") > len(data) / 5
    assert_constant_rate(datagrams)


def test_a_datagram_carries_the_segments_that_ffmpeg_lacks_without_it(data, tmp_path):
    datagrams, segments = read(tmp_path, data)
    video = b"".join(segments)
    ends = np.cumsum([len(each) for each in segments])
    checked = 0
    for number, datagram in list(enumerate(datagrams))[5:60]:
        damaged = data[: 1316 * number] + data[1316 * (number + 1) :]
        with av.open(io.BytesIO(damaged), options={"fflags": "+noparse+nofillin"}) as container:
            left = b"".join(map(bytes, container.demux(video=0)))
        missing = len(video) - len(left)
        carried = range(datagram["first_segment"], datagram["end_segment"])
        assert bool(missing) == bool(carried)
        if missing:
            # Equal bytes at the edges of the gap leave its place a little uncertain.
            latest = np.argmax(np.frombuffer(video[: len(left)], "u1") != np.frombuffer(left, "u1"))
            starts = [
                at for at in range(latest - 8, latest + 1) if video[at + missing :] == left[at:]
            ]
            edges = [ends.searchsorted([at, at + missing - 1], "right").tolist() for at in starts]
            assert [carried[0], carried[-1]] in edges
            checked += 1
    assert 20 < checked < 55


@pytest.mark.parametrize(("before", "after"), [(4, 0), (0, 16)])
def test_the_bytes_that_a_recorder_adds_to_each_packet_are_not_sent(data, tmp_path, before, after):
    longer = np.pad(rows_of(data), ((0, 0), (before, after))).tobytes()
    assert (read(tmp_path, longer)[0] == read(tmp_path, data)[0]).all()


@pytest.mark.parametrize("jump_ticks", [(1 << 33) - 100_000, 90_000_000])
def test_a_clock_that_wraps_or_jumps_keeps_the_pace(data, tmp_path, jump_ticks):
    rows = rows_of(data)
    numbers = with_pcr(rows)
    for number in numbers[0 if jump_ticks > 1 << 32 else 30 :]:
        pcr = (int.from_bytes(rows[number, 6:12].tobytes()) + (jump_ticks << 15)) % (1 << 48)
        rows[number, 6:12] = list(pcr.to_bytes(6))
    assert_constant_rate(read(tmp_path, rows.tobytes())[0])


def test_a_stream_without_a_clock_is_refused(data, tmp_path):
    rows = rows_of(data)
    rows[with_pcr(rows), 5] &= 0xEF
    with pytest.raises(NetworkError, match="PCR"):
        read(tmp_path, rows.tobytes())


def test_a_part_of_the_file_is_sent_for_as_long_as_its_pictures_last(data, tmp_path):
    datagrams, segments = read(tmp_path, data[30_001:], duration="1s")
    assert datagrams["end_segment"][-1] == len(segments)
    assert datagrams["sent_ns"][-1] == pytest.approx(1e9, rel=0.2)
    assert_constant_rate(datagrams)


def test_repeats_follow_each_other_and_end_with_the_last_picture(data, tmp_path):
    once, segments = read(tmp_path, data)
    datagrams = repeated(once, len(segments) * 5 // 2, 2e9)
    assert datagrams["end_segment"][-1] == len(segments) * 5 // 2
    assert datagrams["sent_ns"][-1] == pytest.approx(5e9, rel=0.03)
    assert 8 * datagrams["payload_bytes"].sum() == pytest.approx(5 * MUXRATE, rel=0.03)
    assert (np.diff(datagrams["sent_ns"]) > 0).all()
