"""The report opens with the answer, and explains it."""

import re

import pytest

import simctl
from tests.simctl.test_report import Page
from tests.support.sweeps import run_here

CALLS = """
source: {path: carphone, frames: 30}
encoder: {codec: h264, intra_period: 15}
transport: {bitrate: 300k}
channel: {kind: bernoulli, loss: 15%}
network: {delay: 20ms}
playout: {kind: deadline, latency: 200ms}
decoder: {concealment: freeze}
trials: 100
"""
REPAIRS = "schemes={bare: {}, parity: {transport.fec: {kind: erasure, overhead: 80%}}}"


def report_of(folder, text, *changes, **choices):
    """Returns the folder's results, its page, and the page's words up to the single trial."""
    run_here(text, folder, *changes)
    results = simctl.load(folder)
    page = Page(folder / results.report(**choices))
    texts = [text for text in page.texts[page.texts.index("The sweep") :] if text]
    return results, page, " ".join(texts[: texts.index("Why")])


def test_it_names_the_winner_and_explains_the_loser_with_the_trials_own_figures(tmp_path):
    results, page, answer = report_of(tmp_path, CALLS, REPAIRS)
    bare, parity = (each for _, each in results.trials.groupby("scheme"))
    assert "“parity” wins: it alone is unbeaten on every count." in answer
    lead = parity.psnr_y.mean() - bare.psnr_y.mean()
    assert f"at {parity.psnr_y.mean():.2f} dB, which is {lead:.2f} dB more than “bare”" in answer
    assert "All have 200 ms." in answer
    assert "carphone" in answer and "15 % loss" in answer and "20 ms one way" in answer
    headers = (parity.kbps_wire - parity.kbps_source - parity.kbps_parity).mean()
    assert {
        f"parity: {parity.kbps_parity.mean():.0f}",
        f"headers: {headers:.0f}",
        f"damage and freezes: {(bare.psnr_y_clean - bare.psnr_y).mean():.2f}",
        f"coarser coding: {bare.psnr_y_clean.mean() - parity.psnr_y_clean.mean():.2f}",
        f"a wait for a key or recovery picture: {bare.frozen_ms_keyframe.mean():.0f}",
    } <= {*page.texts}


def test_a_trade_has_no_winner_and_a_single_schemes_keys_are_the_choices(tmp_path):
    changes = "feedback=retransmit", "sweep={playout.latency: [50ms, 300ms]}"
    _, _, answer = report_of(tmp_path, CALLS, *changes)
    assert "No choice wins on every count. Unbeaten: “300 ms latency” on luma PSNR;" in answer
    assert "“50 ms latency” on median delay." in answer
    assert (
        "“50 ms latency” is best, at 50 ms, which is 250 ms less than “300 ms latency”." in answer
    )


STILLS = """
source: {path: carphone, frames: 8, skip: 3}
channel: bernoulli
schemes:
  fine: {encoder.qp: 6}
  coarse: {encoder.qp: 12}
  twin: {encoder.qp: 6, decoder.concealment: copy}
trials: 40
"""


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["channel.loss=0"], "“fine” and “twin” lead, and cannot be told apart."),
        (["channel.loss=1e-6", "trials=3"], "No choice is firmly ahead of another"),
        (["channel.loss=0", "schemes.twin=null"], "% more bits."),
        (["sweep={channel.loss: [0, 1e-6]}", "trials=3"], "in 1 of 2 conditions, and cannot be"),
        (["schemes=null", "sweep={channel.loss: [0, 0.3]}"], "nothing to choose"),
    ],
)
def test_it_claims_no_more_than_the_trials_show(tmp_path, changes, words):
    _, _, answer = report_of(tmp_path, STILLS, *changes)
    assert words in answer
    assert len(re.findall("more trials", answer)) == ("trials=3" in changes)
