"""Estimates of the decoder's distortion, and the placement of markers."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from codec.h263.decision import MODE_DECISIONS
from codec.h263.decision.error_model import ErrorModel
from codec.h263.decision.estimate import DriftEstimate
from codec.h263.decision.planes import compensated
from codec.h263.decision.propagated import Propagated
from codec.h263.decision.rate_distortion import RateDistortion
from codec.h263.decision.rope import Rope
from codec.h263.decision.simulated import Simulated
from codec.h263.decoder.parsed_stream import ParsedStream
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.entropy.erec import Erec
from codec.h263.entropy.semi_fixed import SemiFixed
from codec.h263.syntax.tables import MVD
from codec.interface.codec import EncoderConfig
from codec.metrics.quality import psnr
from codec.model.decoding import ReceivedStream
from codec.model.macroblock import INTRA, SKIPPED
from codec.motion.search.context import luma_planes
from codec.motion.search.full import Full
from codec.motion.search.predictive import Predictive
from codec.resilience.assumptions import AssumesChannel, ChannelAssumptions
from codec.resilience.concealment.copy import Copy
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.refresh.random import Random
from codec.resilience.refresh.textured import Textured
from codec.resilience.slicing.bits import EveryFewBits
from codec.resilience.slicing.macroblocks import EveryFewMacroblocks
from codec.resilience.slicing.rate_distortion import RdOptimalSlices
from codec.settings import EncoderSettings
from tests.support.damage import random_fields
from tests.support.video import (
    QCIF,
    built_in,
    clip_of,
    coded_and_shown,
    decibels,
    decode,
    encode,
    ffmpeg_decode,
    macroblocks_of,
)

pytestmark = pytest.mark.slow

ESTIMATES = [method for method in MODE_DECISIONS.values() if issubclass(method, DriftEstimate)]
WHOLE_PEL = Predictive(half_pel=False)
COPY = DecoderSettings(concealment=Copy())
SLICES = [EveryFewMacroblocks(every=7), EveryFewBits(every=200), RdOptimalSlices(ber=1e-3)]


def at_loss(method, loss, **options):
    assumed_channel = {"loss": loss} if issubclass(method, AssumesChannel) else {"kappa": loss}
    return method(**assumed_channel, **options)


def luma(pictures):
    return pictures[..., : QCIF.area].reshape(*pictures.shape[:-1], 144, 176).astype(float)


def drifts(clip, decision, **settings):
    """The stream, and after each picture the encoder's luma and the drift's mean and energy."""
    settings = EncoderSettings(mode_decision=decision, search=WHOLE_PEL, **settings)
    encoder, steps = H263Encoder(settings, EncoderConfig.for_clip(clip)), []
    for picture in clip.pictures:
        encoder.encode(picture)
        mean, energy = encoder.end_to_end_distortion.drift
        steps.append((luma(encoder.reconstruction), mean[0].copy(), energy[0].copy()))
    return encode(clip, **dict(settings)), *map(np.array, zip(*steps, strict=True))


def simulated_errors(bitstream, clip, loss, trials, settings=COPY):
    """Luma's mean squared error, indexed [trial, picture]."""
    arrived = np.random.default_rng(0).random((trials, 9 * len(clip.pictures))) >= loss
    arrived[:, :9] = True
    scores = ParsedStream(bitstream).score(ReceivedStream(arrived), clip, settings)
    return scores.errors[:, :, 0] / QCIF.area


def fetched(plane, field):
    """Along whole-pel vectors that stay inside the picture."""
    out = np.zeros_like(plane)
    for index, macroblock in enumerate(field):
        y, x = 16 * (index // 11), 16 * (index % 11)
        top, left = y + macroblock["vy"][0] // 2, x + macroblock["vx"][0] // 2
        if macroblock["mode"] != INTRA:
            out[y : y + 16, x : x + 16] = plane[top : top + 16, left : left + 16]
    return out


def evened(plane):
    return np.kron(plane.reshape(9, 16, 11, 16).mean(axis=(1, 3)), np.ones((16, 16)))


@pytest.mark.parametrize(("contrast", "clipping"), [(1, 0.01), (0.25, 0)])
@pytest.mark.parametrize("loss", [0.03, 0.2])
def test_rope_predicts_the_monte_carlo_mean(loss, contrast, clipping):
    """Clipping in the decoder only ever lessens an error. At low contrast there is none."""
    clip = clip_of(128 + contrast * (built_in(skip=3).pictures - 128.0))
    bitstream, shown, mean, energy = drifts(clip, Rope(loss=loss, concealment="copy"), qp=8)
    error = luma(clip.pictures) - shown
    predicted = np.mean(error**2 - 2 * error * mean + energy)
    trials = simulated_errors(bitstream, clip, loss, 4000).mean(axis=1)
    half_width = 1.96 * trials.std() / np.sqrt(len(trials))
    assert half_width < 0.012 * trials.mean()
    assert -half_width <= predicted - trials.mean() <= half_width + clipping * predicted


def test_rope_equals_the_mean_over_every_pattern_of_loss():
    clip = clip_of(96 + built_in(frames=5, skip=6).pictures // 4)
    settings = EncoderSettings(mode_decision=Rope(), search=WHOLE_PEL, references=2, qp=3)
    assumed_channel = ChannelAssumptions(loss=0.3, concealment=Copy(), together=True)
    encoder = H263Encoder(settings, EncoderConfig(QCIF, clip.frame_rate, 5, None, assumed_channel))
    coded = [b"".join(encoder.encode(picture).segments) for picture in clip.pictures]
    moments = np.zeros((2, 144, 176))
    for lost in np.ndindex(2, 2, 2, 2):
        received = [
            coded[0],
            *(b"" if gone else data for gone, data in zip(lost, coded[1:], strict=True)),
        ]
        drift = luma(decode(received, encoder.format, concealment=Copy())[-1]) - luma(
            encoder.reconstruction
        )
        moments += 0.3 ** sum(lost) * 0.7 ** (4 - sum(lost)) * np.array([drift, drift**2])
    assert np.array(encoder.end_to_end_distortion.drift)[:, 0] == pytest.approx(moments, abs=1e-3)


@pytest.mark.parametrize("name", ["mean-pixel", "one-step", "propagated", "error-model"])
def test_each_recursion_follows_its_formula(name):
    decision = at_loss(MODE_DECISIONS[name], 0.1, concealment="copy")
    bitstream, shown, _, energies = drifts(built_in(frames=5, skip=3), decision)
    mean = energy = harm = np.zeros((144, 176))
    for number, field in list(enumerate(macroblocks_of(bitstream)))[1:]:
        earlier_harm, harm = harm, shown[number - 1] - shown[number]
        mean = 0.9 * fetched(mean, field) + 0.1 * (harm + mean)
        energy = {
            "mean-pixel": mean**2,
            "one-step": evened(0.1 * harm**2),
            "propagated": evened(0.1 * harm**2 + fetched(energy, field)),
            "error-model": harm**2 + fetched(earlier_harm, field) ** 2,
        }[name]
        assert np.allclose(energies[number], energy, rtol=1e-4, atol=1e-3)


def test_simulated_decoders_lose_as_often_as_assumed():
    decision = Simulated(decoders=1000, loss=0.2, concealment="copy")
    _, shown, _, energies = drifts(built_in(frames=2, skip=3), decision)
    assert energies[1] == pytest.approx(0.2 * (shown[0] - shown[1]) ** 2, rel=0.2)


def test_values_move_as_pixels_do_and_repeat_beyond_the_edge():
    random = np.random.default_rng(0)
    planes, field = random.random((3, 144, 176), np.float32), random_fields(random, 0, 3)[0]
    padded, found = np.pad(planes, ((0, 0), (8, 8), (8, 8)), "edge"), compensated(planes, field)
    for index, block in np.ndindex(99, 4):
        y, x = 16 * (index // 11) + 8 * (block // 2), 16 * (index % 11) + 8 * (block % 2)
        vx, vy, reference = (int(field[name][index, block]) for name in ("vx", "vy", "reference"))
        corners = [
            padded[reference, y + 8 + (vy + down) // 2 :, x + 8 + (vx + across) // 2 :][:8, :8]
            for down, across in np.ndindex(2, 2)
        ]
        expected = np.mean(corners, axis=0) * (field["mode"][index] != INTRA)
        assert np.allclose(found[y : y + 8, x : x + 8], expected)


@pytest.mark.parametrize("method", ESTIMATES)
@pytest.mark.parametrize(
    "rate", [{"qp": 8}, {"bitrate": 60_000, "annexes": tuple("DFIJT"), "references": 3}]
)
def test_told_of_no_loss_it_makes_the_plain_stream(method, rate):
    clip, decision = built_in(frames=6, skip=3), at_loss(method, 0)
    plain = encode(clip, mode_decision=RateDistortion(lagrange=decision.lagrange), **rate)
    assert encode(clip, mode_decision=decision, **rate) == plain


@cache
def quality_at_a_fifth_lost(**settings):
    clip = built_in(skip=3)
    bitstream = encode(clip, bitrate=64_000, **settings)
    assert bitstream.bitrate == pytest.approx(64_000, rel=0.02)
    return psnr(simulated_errors(bitstream, clip, 0.2, 60, DecoderSettings())).mean()


@pytest.mark.parametrize("method", ESTIMATES)
def test_under_loss_it_beats_the_plain_decision_and_stays_standard(method):
    assert (
        quality_at_a_fifth_lost(mode_decision=at_loss(method, 0.2))
        > quality_at_a_fifth_lost() + 1.5
    )
    coded, shown, _ = coded_and_shown(
        built_in(frames=6, skip=3), mode_decision=at_loss(method, 0.2)
    )
    assert decibels(ffmpeg_decode(b"".join(coded)), shown).min() >= 50


def test_the_estimates_that_follow_errors_furthest_beat_random_refresh():
    anchor = quality_at_a_fifth_lost(intra_refresh=Random(rate=0.2))
    for method in (Propagated, Rope):
        assert quality_at_a_fifth_lost(mode_decision=at_loss(method, 0.2)) > anchor + 1


def test_the_error_model_turns_to_intra_or_with_a_memory_to_older_pictures():
    clip = built_in(frames=12, skip=3)
    single, reference_list = (
        [
            macroblocks_of(encode(clip, mode_decision=ErrorModel(kappa=k), references=count))[1:]
            for k in (0, 0.5)
        ]
        for count in (1, 5)
    )
    intra = [
        np.mean(macroblock_info["mode"] == INTRA)
        for macroblock_info in (*single, reference_list[1])
    ]
    assert intra[0] < intra[2] < intra[1]
    assert reference_list[1]["reference"].mean() > 1.5 * reference_list[0]["reference"].mean()


def test_textured_refresh_takes_its_rate_from_the_loss():
    clip = built_in(frames=4, skip=3)
    encoder = H263Encoder(
        EncoderSettings(intra_refresh=Textured()),
        EncoderConfig(QCIF, clip.frame_rate, 4, None, ChannelAssumptions(loss=0.25)),
    )
    assert (
        tuple(coded.segments for coded in encoder.encode_all(clip.pictures))
        == encode(clip, intra_refresh=Textured(rate=0.25)).pictures
    )


@pytest.mark.parametrize("sync", SLICES, ids=lambda sync: sync.kind)
@pytest.mark.parametrize(
    "settings",
    [
        {"qp": 6},
        {
            "bitrate": 50_000,
            "annexes": tuple("DIJST"),
            "intra_period": 3,
            "mode_decision": Propagated(ber=1e-3),
        },
        {"bitrate": 50_000, "annexes": ("F",), "references": 2, "entropy": SemiFixed()},
        {"entropy": Erec()},
    ],
)
def test_slices_decode_exactly_and_in_ffmpeg(sync, settings):
    coded, shown, form = coded_and_shown(built_in(frames=6, skip=3), sync=sync, **settings)
    assert "K" in form.annexes
    assert (decode(coded, form) == shown).all()
    if not form.layout:
        assert decibels(ffmpeg_decode(b"".join(coded)), shown).min() >= 50


def test_uniform_slices_have_their_lengths():
    clip = built_in(frames=4, skip=3)
    assert (macroblocks_of(encode(clip, sync=SLICES[0]))["segment"] == np.arange(99) // 7).all()
    lengths = [
        8 * length
        for picture in encode(clip, sync=SLICES[1]).segment_bytes[1:]
        for length in picture[:-1]
    ]
    assert min(lengths) >= 200
    assert np.median(lengths) < 260


def test_markers_grow_with_the_error_rate_and_keep_away_from_still_areas():
    clip = built_in(frames=8, skip=3)
    streams = [encode(clip, sync=RdOptimalSlices(ber=ber)) for ber in (0, 1e-5, 1e-4, 1e-3)]
    counts = [np.mean(list(map(len, bitstream.pictures[1:]))) for bitstream in streams]
    assert counts[0] == 1
    assert (np.diff(counts) > 1).all()
    assert len(streams[-1].pictures[0]) == 1, "the first picture always arrives"
    macroblock_info = macroblocks_of(streams[-1])[1:]
    opens, skipped = (
        np.diff(macroblock_info["segment"]) > 0,
        macroblock_info["mode"][:, 1:] == SKIPPED,
    )
    assert opens[skipped].mean() < opens[~skipped].mean() / 3


@pytest.mark.parametrize(
    ("ber", "coded_share", "lagrange"), [(1e-5, 1, 1100), (5e-5, 0.5, 350), (1e-3, 0.8, 0.8)]
)
def test_the_adaptive_lagrange_is_that_of_cotes_4_5(ber, coded_share, lagrange):
    rule = RdOptimalSlices(adaptive=True).rule(ber, coded_share)
    assert rule.lagrange == pytest.approx(lagrange)


def test_the_adaptive_lagrange_follows_the_assumed_errors_and_the_last_pictures_modes(monkeypatch):
    asked, rule = [], RdOptimalSlices.rule
    monkeypatch.setattr(
        RdOptimalSlices, "rule", lambda *given: asked.append(given[1:]) or rule(*given)
    )
    clip = built_in(frames=6, skip=3)
    adaptive = encode(clip, sync=RdOptimalSlices(ber=2e-5, adaptive=True))
    shares = (macroblocks_of(adaptive)["mode"] != SKIPPED).mean(axis=1)
    assert asked == [(2e-5, share) for share in [1, *shares[:-1]]]
    assert adaptive.segment_count < encode(clip, sync=RdOptimalSlices(ber=2e-5)).segment_count


def test_the_search_by_ssd_minimises_wiegands_9(monkeypatch):
    clip, qp, kappa = built_in(frames=3, skip=3), 12, 0.3
    search, searched, find = Full(criterion="ssd", half_pel=False, range=4), [], Full.find

    def watched(self, context, results):
        find(self, context, results)
        references = luma_planes(context)[1:]
        searched[:] = np.array(references, int), context.risks.copy(), results.chosen.copy()

    monkeypatch.setattr(Full, "find", watched)
    encode(clip, qp=qp, references=2, search=search, mode_decision=ErrorModel(kappa=kappa))
    (references, risks, chosen), source = searched, luma(clip.pictures)[2].astype(int)
    assert risks[0].any()
    for number in np.flatnonzero(np.pad(np.ones((7, 9)), 1)):
        y, x = 16 * (number // 11), 16 * (number % 11)
        # After a GOB header, a vector is predicted from the one to its left (H.263, 6.1.1).
        left = chosen[number - 1]
        costs = {}
        for reference, dx, dy in product(range(2), range(-4, 5), range(-4, 5)):
            block = references[reference, y + dy :, x + dx :][:16, :16]
            corners = risks[reference, y + dy :: 16, x + dx :: 16][:2, :2]
            differences = 2 * dx - left["vx"][0], 2 * dy - left["vy"][0]
            bits = (1, 4)[reference] + sum(len(MVD[abs(d)]) + (d != 0) for d in differences)
            costs[reference, 2 * dx, 2 * dy] = (
                np.square(source[y : y + 16, x : x + 16] - block).sum()
                + np.diff(np.diff(corners, axis=0)).item()
                + round(0.85 * qp**2) * bits
            )
        found = tuple(chosen[name][number, 0] for name in ("reference", "vx", "vy"))
        assert costs[found] == pytest.approx(min(costs.values()), abs=1)
