"""Recordings that join an intra refresh midway, held against FFmpeg's decode of the whole."""

import av
import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.registry import STREAM_CODECS
from codec.resilience.decoder_settings import DecoderSettings
from codec.user_stream.damaged import DamagedFile
from codec.user_stream.reading import read_coded_file
from codec.video.source import SourceSettings, load_clip
from codec.video.y4m import write_y4m
from jobs.analysis.replay import replay
from jobs.base.location import Location
from tests.support.streams import first_point, remuxed, write_stream
from tests.support.sweeps import run_here, trials_in
from tests.support.video import built_in, decibels, read_with_ffmpeg

pytestmark = pytest.mark.slow

BASE = "{encoder.codec: copy, channel: {kind: bernoulli, loss: 0.1}, trials: 6}"
CLIP = built_in(frames=96, resize="128x96")
LUMA = np.s_[:, : CLIP.size.area]
REFRESH = "intra-refresh=1:keyint=8:scenecut=0:repeat-headers=1:"
STREAMS = {
    "marked.264": "bframes=0:slices=2",
    "unmarked.264": "bframes=0",
    "b.264": "bframes=2:b-adapt=0",
    "p.265": "bframes=0:ctu=16:constrained-intra=1",
    "b.265": "bframes=2:b-adapt=0:ctu=16:temporal-mvp=0",
}


def write_joined(path, parameters, lacking=13, **options):
    """Writes a stream without its first packets, and returns FFmpeg's decode of all of it."""
    encoder = "x" + path.suffix[1:]
    write_stream(path, CLIP, f"lib{encoder}", **{f"{encoder}-params": parameters}, **options)
    whole = read_with_ffmpeg(path) if not options else None
    with av.open(str(path)) as container:
        data = b"".join([*map(bytes, container.demux(video=0))][lacking:])
    if "unmarked" in path.name:
        data = b"\0\0\1".join(unit for unit in data.split(b"\0\0\1") if unit[:1] != b"\6")
    path.write_bytes(data)
    return whole


@pytest.fixture(scope="module")
def joined(tmp_path_factory):
    folder = tmp_path_factory.mktemp("joined")
    return {
        name: (folder / name, write_joined(folder / name, REFRESH + parameters))
        for name, parameters in STREAMS.items()
    }


def copied(path, *changes):
    return first_point(BASE, f"source.path={path}", *changes)[2]


@pytest.mark.parametrize("suffix", ["", ".ts", ".mp4", ".mkv"])
@pytest.mark.parametrize("name", STREAMS)
def test_it_is_sent_and_the_pictures_that_are_scored_are_complete(joined, name, suffix, caplog):
    path, whole = joined[name]
    clip = copied(remuxed(path, suffix), "source.rate=30")
    count = clip.facts.incomplete_pictures
    assert len(clip.pictures) >= 96 - 13 - 8 and clip.facts.key_pictures == 0
    assert "has no key picture" in caplog.text and f"first {count} pictures" in caplog.text
    whole = whole[-len(clip.pictures) :]
    last_wrong = np.flatnonzero((clip.pictures != whole).any(axis=1))[-1]
    if "keep traces" in caplog.text:
        # How far x265's refresh leaks depends on the pictures that the file lacks.
        assert name.endswith("265")
        assert decibels(clip.pictures[LUMA], whole[LUMA])[count:].min() > 37
    else:
        assert last_wrong + 1 == count


@pytest.mark.parametrize("duration", [None, "6s"])
@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in STREAMS for method in ("library", "freeze")]
    + [(name, "median") for name in STREAMS if not name.startswith("b.")],
)
def test_rows_leave_out_the_incomplete_pictures_of_each_repeat(
    joined, name, method, duration, tmp_path
):
    path, whole = joined[name]
    once = copied(path)
    count = len(once.pictures)
    with (tmp_path / "master.y4m").open("wb") as file:
        write_y4m(file, CLIP.size, CLIP.frame_rate, CLIP.pictures[-count:])
    changes = [f"source.path={path}", f"source.reference={tmp_path / 'master.y4m'}"]
    changes += [f"decoder.concealment={method}", "transport.protect_first=0"]
    run_here(BASE, tmp_path / "out", *changes, *[f"source.duration={duration}"] * bool(duration))
    rows = trials_in(tmp_path / "out")
    for trial in (0, 1):
        found = replay(Location.of(tmp_path / "out"), None, trial)
        meter = found.new_meter()
        shown = np.array([*map(meter, found.pictures())])
        places = np.arange(len(shown)) % count
        is_scored = places >= once.facts.incomplete_pictures
        master = CLIP.pictures[-count:][places][LUMA]
        expected = decibels(shown[LUMA], master)[is_scored].mean()
        assert rows.psnr_y[trial] == pytest.approx(expected) == meter.mean_psnr
    clean = decibels(whole[-count:][places][LUMA], master)[is_scored].mean()
    assert rows.psnr_y_clean[0] == pytest.approx(clean, abs=0.3 if "265" in name else 1e-9)


@pytest.mark.parametrize("name", ["marked.264", "p.265"])
def test_a_transport_stream_is_sent_whole_in_a_call(joined, name, tmp_path):
    call = (
        "network={delay: 10ms, capacity: 4M}",
        "feedback=srt",
        "playout.latency=200ms",
        "channel.loss=0.02",
    )
    run_here(BASE, tmp_path, f"source.path={remuxed(joined[name][0], '.ts')}", *call)
    assert trials_in(tmp_path).psnr_y.median() == 100


@pytest.mark.parametrize("lacking", [8, 16])
def test_the_first_refresh_counts_whatever_frame_num_it_begins_with(lacking, tmp_path):
    write_joined(tmp_path / "a.264", REFRESH + "bframes=0", lacking)
    assert copied(tmp_path / "a.264").facts.incomplete_pictures <= 8


def test_a_refresh_may_begin_with_an_intra_slice(tmp_path):
    """FFmpeg takes such a picture for a key picture, though its other slices are predicted."""
    path = tmp_path / "a.264"
    # x264 writes open GOPs only if it may write B pictures, which the bias then keeps it from.
    shared = "bframes=1:b-bias=-90:open-gop=1:slices=2:scenecut=0:ref=1:weightp=0:qp=30"
    streams = []
    for period in (8, 16):
        write_joined(path, f"{shared}:keyint={period}", lacking=0)
        streams.append(read_coded_file(path, STREAM_CODECS).bitstream.pictures)
    intra, others = streams
    # The first slice gets a recovery point that lies six pictures ahead.
    ahead = bytes.fromhex("0606023c4080")
    units = [ahead if unit[:1] == b"\6" else unit for unit in intra[8][0].split(b"\0\0\1")]
    path.write_bytes(b"\0\0\1".join(units) + others[8][1] + b"".join(map(b"".join, others[9:])))
    assert copied(path).facts.incomplete_pictures == 8


def test_ten_bits_are_counted_alike(tmp_path):
    write_joined(tmp_path / "a.264", REFRESH + "bframes=0", pixel_format="yuv420p10le")
    assert 6 <= copied(tmp_path / "a.264").facts.incomplete_pictures <= 16


def test_the_keys_that_select_pictures_count_the_incomplete_ones(joined):
    path, _ = joined["marked.264"]
    count = copied(path).facts.incomplete_pictures
    clip = copied(path, "source.frames=80")
    assert [clip.scored(unscored)[0] for unscored in (0, 2, 30)] == [count, count, 30]
    with pytest.raises(VideoError, match="no intra refresh completes any of the 3 pictures"):
        copied(path, "source.frames=3")
    with pytest.raises(VideoError, match="leaves only incomplete pictures"):
        copied(path, "source={frames: 29, duration: 1s, unscored: 29}")


@pytest.mark.parametrize("name", ["a.264", "a.265"])
def test_a_stream_that_nothing_refreshes_is_refused(name, tmp_path):
    write_joined(tmp_path / name, "keyint=1000:bframes=0:scenecut=0", lacking=0)
    units = (tmp_path / name).read_bytes().split(b"\0\0\1")
    others = (unit for unit in units if unit[:1] not in (b"\x65", b"\x26", b"\x28"))
    (tmp_path / name).write_bytes(b"\0\0\1".join(others))
    with pytest.raises(VideoError, match="no key picture, and no intra refresh completes"):
        copied(tmp_path / name)


@pytest.mark.parametrize("name", ["unmarked.264", "p.265"])
def test_damage_is_still_refused(joined, name, tmp_path):
    data = joined[name][0].read_bytes()
    units = data.split(b"\0\0\1")
    number = next(n for n in range(70, len(units)) if units[n][0] in (0x41, 0x02))
    if "264" in name:
        units[number] = units[number][: len(units[number]) // 2]
    else:
        del units[number]
    (tmp_path / name).write_bytes(b"\0\0\1".join(units))
    with pytest.raises(VideoError, match="truncated or damaged"):
        copied(tmp_path / name)


@pytest.mark.parametrize("name", STREAMS)
def test_a_clip_has_only_complete_pictures_or_is_refused(joined, name, caplog):
    path, whole = joined[name]
    if name in ("marked.264", "b.264"):
        pictures = load_clip(path, SourceSettings()).pictures
        # FFmpeg misses the first refresh if frame_num happens to be 0 at the join.
        assert decibels(pictures, whole[-len(pictures) :])[8:].min() == 100
        assert "has no key picture" in caplog.text
    else:
        with pytest.raises(VideoError, match="no key picture or recovery point"):
            load_clip(path, SourceSettings())


@pytest.mark.parametrize("name", STREAMS)
def test_decoding_it_adds_no_lost_key_picture(joined, name, caplog):
    path, whole = joined[name]
    decoded = DamagedFile(path, STREAM_CODECS, DecoderSettings()).decode(conceals_missing=True)
    assert "has no key picture" in caplog.text
    pictures = np.array([each.pixels for each in decoded])
    assert len(pictures) == 96 - 13
    assert decibels(pictures, whole[13:])[-8:].min() > 43


@pytest.mark.parametrize("name", ["marked.264", "p.265"])
def test_decoding_its_repeats_finds_no_loss_between_them(joined, name, tmp_path):
    clip = copied(joined[name][0], "source.frames=75", "source.duration=5s")
    (tmp_path / name).write_bytes(bytes(clip.bitstream))
    file = DamagedFile(tmp_path / name, STREAM_CODECS, DecoderSettings())
    assert np.array_equal([each.pixels for each in file.decode(True)], [*clip.pictures])
