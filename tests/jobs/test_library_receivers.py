"""Whole trials with simctl's receivers on the libraries' codecs: plug-ins and descriptions too."""

import numpy as np
import pytest

from jobs.analysis.replay import replay
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.trials.runner import TrialRunner
from tests.support.streams import IN_LOOP_CODECS, SLICED, first_point, written_in_place
from tests.support.sweeps import plan_of, run_here, shown_and_scored, trials_in
from tests.support.video import decibels

LIBRARY = "decoder.concealment=library"
BASE = """
source: {frames: 16, skip: 2}
encoder: {codec: h264, qp: 26}
channel: {kind: bernoulli, loss: 0.2}
decoder.concealment: copy
trials: 5
"""
RECOMBINATIONS = ("spatial-first", "error-tracking", "foreground-map", "distortion-map")
DESCRIPTIONS = [
    "temporal",
    "spatial",
    "threads",
    *(f"{{kind: polyphase, recombine: {way}}}" for way in RECOMBINATIONS),
]


@pytest.mark.parametrize("codec", IN_LOOP_CODECS)
def test_a_plug_in_that_copies_equals_copy(codec, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def conceal(picture, previous, lost, vectors):\n"
        "    assert not vectors[lost].any()\n"
        "    for plane, before in zip(picture, previous):\n"
        "        plane[:] = before\n"
    )
    changes = [f"encoder.codec={codec}", *([SLICED[codec]] if codec in SLICED else [])]
    plain, plugged = (
        TrialRunner(*first_point(BASE, *changes, *more, folder=tmp_path)).rows(range(5))["psnr_y"]
        for more in ([], ["decoder.concealment={kind: plugin, path: mine.py}"])
    )
    assert (plain == plugged).all() and len(set(plain)) > 1


@pytest.mark.parametrize(
    ("codec", "descriptions"),
    [("h264", each) for each in DESCRIPTIONS] + [(codec, "polyphase") for codec in IN_LOOP_CODECS],
)
def test_rows_of_descriptions_equal_their_replays(codec, descriptions, tmp_path):
    changes = f"encoder.codec={codec}", f"descriptions={descriptions}", "source.resize=91x70"
    run_here(BASE, tmp_path, *changes, "decoder.concealment=best", "transport.protect_first=0")
    found = replay(Location.of(tmp_path), None, "worst")
    luma = np.s_[:, : 91 * 70]
    pictures = np.array(list(found.pictures()))[luma]
    assert decibels(pictures, found.source.pictures[luma]).mean() == pytest.approx(
        trials_in(tmp_path).psnr_y.min()
    )


def after_losing(subframe, *changes):
    """The pictures if the first description loses a subframe, and if not; and that description."""
    point, encoding, clip = first_point(BASE, *changes)
    arrived = np.ones(sum(each.segment_count for each in encoding.bitstreams), bool)
    arrived[subframe] = False
    lossy, clean = (
        shown_and_scored(each, point, encoding, clip)[0] for each in (arrived, arrived | True)
    )
    return lossy, clean, encoding.bitstream


@pytest.mark.parametrize(("method", "is_in_loop"), [("copy", True), ("library", False)])
def test_a_recombined_subframe_becomes_its_descriptions_reference(method, is_in_loop):
    changes = "descriptions=spatial", f"decoder.concealment={method}", "source.resize=352x144"
    lossy, _, bitstream = after_losing(3, *changes)
    even_columns = lossy[:, ::2]
    expected = written_in_place(bitstream, {3: even_columns[3]})
    assert (even_columns[:4] == expected[:4]).all()
    assert (even_columns[4:] == expected[4:]).all() == is_in_loop


def test_a_thread_that_lost_a_picture_is_mended_at_the_sync_picture():
    quality = decibels(
        *after_losing(1, "descriptions={kind: threads, length: 3}", "source.skip=6")[:2]
    )
    assert quality[[2, 4]].min() == 100 and quality[3] < 35
    # After the sync picture, 5, only the mismatch between the threads' own versions of it is left.
    assert quality[6:].min() > quality[3] + 6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["encoder.codec=av1"], "h263, h264, hevc, vp8 or vp9. With encoder.codec: av1, use"),
        (["descriptions=residual"], "descriptions: residual needs simctl's own codec"),
        (["descriptions=threads", LIBRARY], "threads works inside the decoder's loop"),
        ([f"descriptions={DESCRIPTIONS[4]}", LIBRARY], "error-tracking works inside"),
    ],
)
def test_what_cannot_work_is_refused_by_name(changes, message):
    with pytest.raises(SweepError, match=message):
        plan_of(BASE, *changes)


@pytest.mark.parametrize("codec", [*IN_LOOP_CODECS, "av1"])
def test_a_run_says_when_its_decoder_does_not_conceal(codec, caplog):
    for quiet in ("decoder=null", "channel.loss=0"):
        plan_of(BASE, f"encoder.codec={codec}", LIBRARY, quiet)
    assert "does not conceal" not in caplog.text
    plan_of(BASE, f"encoder.codec={codec}", LIBRARY)
    assert (f"The {codec} decoder does not conceal" in caplog.text) == (codec != "h264")
