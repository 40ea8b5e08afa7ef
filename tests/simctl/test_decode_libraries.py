"""`simctl replay --stream` and `simctl decode`, on the libraries' codecs."""

from pathlib import Path

import av
import numpy as np
import pandas as pd
import pytest

from codec.registry import CODECS
from codec.resilience.concealment.best import Best
from codec.resilience.concealment.library import LibraryConcealment
from codec.streams import as_file, codec_of
from codec.user_stream.reading import read_coded_file
from tests.support.streams import (
    IN_LOOP_CODECS,
    SLICED,
    for_concealment,
    picture_of_segments,
    shown,
    write_stream,
)
from tests.support.video import built_in, read_with_ffmpeg


def written(bitstream, arrived):
    path = Path("damaged").with_suffix(codec_of(bitstream).suffixes[0])
    path.write_bytes(as_file(bitstream.only(arrived)))
    return path


@pytest.mark.parametrize("codec", IN_LOOP_CODECS)
@pytest.mark.parametrize("method", [Best(), LibraryConcealment()], ids=["best", "library"])
@pytest.mark.parametrize("lost", [[], [2], [5], [15, 16, 17], [20, 21], [19, 20]], ids=str)
def test_decoding_finds_what_is_missing_and_shows_what_the_trial_did(simctl, codec, method, lost):
    changes = [SLICED[codec]] if codec in SLICED else []
    [stream] = for_concealment(codec, "source.frames=45", "encoder.intra_period=20", *changes)[
        1
    ].streams
    pictures = picture_of_segments(stream.bitstream)
    arrived = ~np.isin(pictures, lost)
    if codec in SLICED:
        arrived &= (np.random.default_rng(0).random(len(pictures)) > 0.1) | (pictures == 0)
    path = written(stream.bitstream, arrived)
    simctl(f"decode {path} out.y4m --report out.csv --set decoder.concealment={method.kind}")
    pixels, concealed = shown(stream, arrived, method)
    # A VP8 file does not tell that a missing picture was a key picture, and so a golden frame.
    known = min(lost) if codec == "vp8" and 20 in lost else 45
    decoded = read_with_ffmpeg("out.y4m")
    assert len(decoded) == 45 and (decoded[:known] == pixels[:known]).all()
    assert pd.read_csv("out.csv").macroblocks.sum() == sum(map(len, concealed))


@pytest.mark.parametrize("codec", ["h264", "vp9", "av1"])
def test_gaps_can_be_ignored_or_repeated(simctl, codec):
    bitstream = for_concealment(codec, "decoder.concealment=library")[1].bitstream
    # H.264 shows no gap just before a key picture, and AV1 goes on only from one.
    path = written(bitstream, np.arange(12) != (4 if codec == "av1" else 3))
    for gaps, count, macroblocks in (("auto", 12, 99), ("skipped", 12, 0), ("ignore", 11, 0)):
        printed = simctl(f"decode {path} out.y4m --gaps {gaps}").out
        assert printed.startswith(f"{count} pictures of 176x144, {macroblocks} macroblocks")


def test_a_stream_with_b_pictures_is_decoded_by_its_library_alone(simctl):
    write_stream("b.mp4", built_in(frames=20), "libx264")
    simctl("decode b.mp4 out.y4m")
    assert (read_with_ffmpeg("out.y4m") == read_with_ffmpeg("b.mp4")).all()
    assert "B pictures" in simctl("decode b.mp4 o.y4m --set decoder.concealment=best", status=2).err


@pytest.mark.parametrize(
    ("encoder", "suffix"), [("libx264", "264"), ("libx265", "265"), ("libvpx", "ivf")]
)
def test_a_users_stream_is_replayed_as_a_file_of_its_own_codec(simctl, encoder, suffix):
    write_stream("own.mkv", built_in(frames=20), encoder)
    Path("own.yaml").write_text("{source.path: own.mkv, encoder.codec: copy, trials: 1}")
    assert "sent as they are" in simctl("check own.yaml").out
    ran = simctl("run own.yaml --workers 0 --no-report -o out")
    assert "psnr_y_of_mean_mse" in ran.out and "psnr_y_of_mean_mse" in simctl("summary out").out
    simctl(f"replay out --trial 0 -o seen.y4m --stream arrived.{suffix}")
    for name in (f"arrived.{suffix}", "seen.y4m"):
        assert (read_with_ffmpeg(name) == read_with_ffmpeg("own.mkv")).all()


def test_a_long_gap_is_measured_in_a_container_that_rounds_its_time_stamps(simctl):
    write_stream("whole.webm", built_in(frames=70), "libvpx", deadline="realtime")
    with av.open("whole.webm") as whole, av.open("gap.webm", "w") as damaged:
        stream = damaged.add_stream_from_template(whole.streams.video[0])
        for number, packet in enumerate(whole.demux(video=0)):
            if packet.size and not 20 <= number < 55:
                # It starts late, as it would beside sound.
                packet.pts = packet.dts = packet.pts + 67
                packet.stream = stream
                damaged.mux(packet)
    assert "70 pictures" in (printed := simctl("decode gap.webm out.y4m").out)
    assert "(35 wholly)" in printed


def test_a_whole_stream_that_starts_at_a_later_entry_point_lacks_nothing(simctl):
    options = {"x265-params": "bframes=0:keyint=10:min-keyint=10:open-gop=1:repeat-headers=1"}
    write_stream("whole.mp4", built_in(frames=20), "libx265", **options)
    bitstream = read_coded_file(Path("whole.mp4"), CODECS).bitstream
    path = written(bitstream, np.arange(20) >= 10)
    assert simctl(f"decode {path} out.y4m").out.startswith("10 pictures of 176x144, 0 macroblocks")


def test_a_frame_with_a_broken_header_counts_as_lost(simctl):
    bitstream = for_concealment("vp9")[1].bitstream
    path = written(
        bitstream.flipped(np.array([sum(map(sum, bitstream.sizes[0]))])), np.ones(12, bool)
    )
    printed = simctl(f"decode {path} out.y4m --set decoder.concealment=copy")
    assert (
        printed.out.startswith("12 pictures of 176x144, 99 macroblocks")
        and "1 segment" in printed.err
    )
