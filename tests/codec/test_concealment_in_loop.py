"""simctl's concealment inside the loop of each library's decoder: that it enters, and is honest."""

from dataclasses import replace

import av
import numpy as np
import pytest
from scipy.ndimage import binary_dilation

from codec.base.errors import VideoError
from codec.library import shared_reference
from codec.library.exported_motion import exported_motion
from codec.library.frame_buffer import FrameBuffer
from codec.library.in_loop import open_decoder
from codec.model.grid import Grid
from codec.model.macroblock import INTRA
from codec.motion.received import estimated_motion
from codec.registry import CODECS
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.concealment.best import Best
from codec.resilience.concealment.copy import Copy
from codec.resilience.concealment.grey import Grey
from codec.resilience.concealment.library import LibraryConcealment
from codec.resilience.concealment.median import Median
from codec.streams import prepare_stream
from tests.support.streams import (
    IN_LOOP_CODECS,
    SLICED,
    first_point,
    for_concealment,
    picture_of_segments,
    shown,
    written_in_place,
)
from tests.support.video import QCIF, clip_of, decibels, panning

every_codec = pytest.mark.parametrize("codec", IN_LOOP_CODECS)
QUICK = ("copy", "best")
every_method = pytest.mark.parametrize(
    "method",
    [
        pytest.param(method(), id=name, marks=() if name in QUICK else pytest.mark.slow)
        for name, method in CONCEALMENTS.items()
    ],
)


def sliced(codec, *changes):
    return for_concealment(codec, *([SLICED[codec]] if codec in SLICED else []), *changes)


def losses(bitstream):
    """Patterns with lost slices, lost pictures, and lost key pictures, the first among them."""
    pictures = picture_of_segments(bitstream)
    random = np.random.default_rng(5)
    yield from (~np.isin(pictures, lost) for lost in ([0], [3, 4, 5, 6], [10, 11], range(12)))
    yield from (random.random(len(pictures)) > share for share in (0.15, 0.5))


def with_lost_from(other, bitstream, arrived):
    flags = iter(arrived)
    pictures = tuple(
        tuple(own if next(flags) else theirs for own, theirs in zip(*pair, strict=True))
        for pair in zip(bitstream.pictures, other.pictures, strict=True)
    )
    return replace(bitstream, pictures=pictures, partitions=())


@every_codec
@every_method
def test_nothing_of_the_lost_data_reaches_the_pictures(codec, method):
    """The grey test: it makes no difference what the lost segments held."""
    point, encoding, clip = sliced(codec)
    [stream] = encoding.streams
    grey = point.recipe.encode(replace(clip, pictures=np.full_like(clip.pictures, 128)))
    for arrived in losses(stream.bitstream):
        pixels, _ = shown(stream, arrived, method)
        blind = prepare_stream(with_lost_from(grey, stream.bitstream, arrived))
        assert (shown(blind, arrived, method)[0] == pixels).all()
        assert (shown(stream, arrived, method, plainly=True)[0] == pixels).all()


@every_codec
@every_method
@pytest.mark.parametrize("size", ["qcif", "170x100"])
def test_it_fills_the_holes_and_nothing_else_and_a_key_picture_heals(codec, method, size):
    _, encoding, clip = sliced(codec, f"source.resize={size}")
    [stream] = encoding.streams
    pictures = picture_of_segments(stream.bitstream)
    clean = np.array([each.pixels for each in stream.clean_pictures()])
    rows, columns = np.indices(clip.size[::-1]) // 16
    macroblock_of = (rows * stream.grid.columns + columns).ravel()
    for number in (3, 5):
        segments = np.flatnonzero(pictures == number)
        for lost in {segments[0], segments[len(segments) // 2], segments[-1]}:
            pixels, concealed = shown(stream, np.arange(len(pictures)) != lost, method)
            healed = 5 * (number // 5 + 1)
            assert (pixels[:number] == clean[:number]).all()
            assert (pixels[healed:] == clean[healed:]).all()
            assert [at for at, each in enumerate(concealed) if len(each)] == [number]
            differs = (pixels[number] != clean[number])[: clip.size.area].reshape(rows.shape)
            holes = np.isin(macroblock_of, concealed[number]).reshape(rows.shape)
            # H.264 filters across slices, up to three lines deep, and then along those lines.
            near = binary_dilation(holes, iterations=8)
            assert differs[holes].any() and not differs[~(near if codec == "h264" else holes)].any()


@every_codec
@pytest.mark.parametrize("lost", [[2], [5], [3, 4, 5, 6]], ids=str)
def test_copying_equals_writing_into_the_lost_pictures_own_buffer(codec, lost):
    [stream] = for_concealment(codec)[1].streams
    arrived = ~np.isin(picture_of_segments(stream.bitstream), lost)
    expected = written_in_place(stream.bitstream, dict.fromkeys(lost))
    assert (shown(stream, arrived, Copy())[0] == expected).all()


@pytest.mark.parametrize("codec", ["h264", "vp8"])
@pytest.mark.parametrize("size", ["qcif", "170x100"])
def test_copying_equals_the_decoders_own_concealment_of_a_lost_picture(codec, size):
    """At the second size, the decoders also predict from the padding that they do not show."""
    [stream] = for_concealment(codec, f"source.resize={size}")[1].streams
    arrived = ~np.isin(range(12), [2, 7])
    ours, _ = shown(stream, arrived, Copy())
    assert (ours == shown(stream, arrived, LibraryConcealment())[0]).all()


@every_codec
def test_what_is_concealed_enters_the_loop(codec):
    [stream] = for_concealment(codec)[1].streams
    pixels, _ = shown(stream, np.arange(12) != 1, Grey())
    assert (pixels[1] == 128).all() and np.median(np.abs(pixels[2].astype(int) - 128)) < 3


def panned(codec, *changes):
    point, _, _ = for_concealment(codec, "encoder.intra_period=0", "encoder.qp=12", *changes)
    clip = panning(3, -2, 12)
    return prepare_stream(point.recipe.encode(clip)), clip


def inside(pictures):
    return np.array([QCIF.planes(each)[0][24:-24, 24:-24].ravel() for each in pictures])


@every_codec
def test_best_continues_a_pan_through_lost_pictures(codec):
    stream, clip = panned(codec)
    arrived = ~np.isin(range(12), [5, 6])
    best, copy = (inside(shown(stream, arrived, method)[0]) for method in (Best(), Copy()))
    assert decibels(best, inside(clip.pictures))[5:].min() > 40
    assert decibels(copy, inside(clip.pictures))[5:].max() < 25


def test_best_does_not_continue_a_scroll_that_has_only_just_begun():
    point, _, _ = for_concealment("h264", "encoder.intra_period=0")
    clip = clip_of(panning(0, 12, 3).pictures[[0, 0, 0, 0, 0, 1, 2, 2, 2, 2, 2, 2]])
    stream = prepare_stream(point.recipe.encode(clip))
    arrived = np.arange(12) != 7
    assert (shown(stream, arrived, Best())[0] == shown(stream, arrived, Copy())[0]).all()


@pytest.mark.parametrize("codec", SLICED)
@pytest.mark.parametrize("method", [Median(), Best()], ids=["median", "best"])
def test_a_lost_slice_follows_the_motion_around_it(codec, method):
    """HEVC's slices are so tall that only `best` carries the motion to their middle."""
    stream, clip = panned(codec, SLICED[codec])
    segments = np.flatnonzero(picture_of_segments(stream.bitstream) == 4)
    arrived = np.arange(stream.bitstream.segment_count) != segments[len(segments) // 2]
    ours, copy = (
        decibels(inside(shown(stream, arrived, each)[0]), inside(clip.pictures))[4]
        for each in (method, Copy())
    )
    assert ours > (copy + 1 if codec == "hevc" and method.kind == "median" else 40)


def test_exported_and_estimated_vectors_are_the_true_motion():
    stream, clip = panned("h264")
    grid = Grid.of_rows(QCIF)
    decoder = open_decoder(CODECS["h264"], b"", exports_motion=True, fills_errors=False)
    key, moved = (decoder.decode(stream.syntax.whole_packets(n), n)[0] for n in range(2))
    assert (exported_motion(key, grid)["mode"] == INTRA).all()
    pictures = clip.pictures.copy()
    for found in (exported_motion(moved, grid), estimated_motion(pictures[1], pictures[0], grid)):
        inner = found.reshape(9, 11)[1:-1, 1:-1]
        assert ((inner["vx"] == 6) & (inner["vy"] == -4)).mean() > 0.95
    assert (estimated_motion(pictures[1], 255 - pictures[0] // 4, grid)["mode"] == INTRA).all()


@every_codec
def test_a_decoder_that_stops_sharing_its_reference_is_refused(codec, monkeypatch):
    def on_a_copy(frame):
        return FrameBuffer(av.VideoFrame.from_ndarray(frame.to_ndarray().copy(), "yuv420p"))

    shared_reference.check_shared_reference.cache_clear()
    monkeypatch.setattr(shared_reference, "FrameBuffer", on_a_copy)
    with pytest.raises(VideoError, match="does not predict from what simctl writes"):
        first_point("source.frames: 2", f"encoder.codec={codec}", "decoder.concealment=copy")
    first_point("source.frames: 2", f"encoder.codec={codec}", "decoder.concealment=library")


@every_codec
def test_only_hevc_and_vp9_are_encoded_differently_for_concealment(codec):
    ours, plain = (
        for_concealment(codec, f"decoder.concealment={method}") for method in ("best", "library")
    )
    is_shared = codec in ("h264", "vp8")
    assert (ours[0].recipe.name == plain[0].recipe.name) == is_shared
    assert (bytes(ours[1].bitstream) == bytes(plain[1].bitstream)) == is_shared


def test_losing_the_picture_where_frame_num_wraps_freezes_ffmpeg_but_not_us():
    changes = "source.frames=40", "encoder.intra_period=0"
    [stream] = for_concealment("h264", *changes)[1].streams
    for lost, frozen_by_ffmpeg in ((15, 1), (16, 15), (17, 1)):
        for method, frozen in ((LibraryConcealment(), frozen_by_ffmpeg), (Copy(), 1)):
            _, concealed = shown(stream, np.arange(40) != lost, method)
            assert sum(len(each) > 0 for each in concealed) == frozen


@pytest.mark.parametrize(("codec", "floor"), [("h264", 100), ("hevc", 55)])
def test_two_sweeps_of_rolling_refresh_heal_a_loss(codec, floor):
    """H.264 heals exactly. x265 lets some error through its loop filters."""
    refresh = "encoder.intra_refresh={kind: cyclic, rate: 0.1}"
    [stream] = for_concealment(codec, refresh, "source.frames=30", "encoder.intra_period=0")[
        1
    ].streams
    lossy, clean = (shown(stream, np.arange(30) != lost, Copy())[0] for lost in (3, None))
    assert decibels(lossy, clean)[3] < 35 and decibels(lossy, clean)[21:].min() >= floor
