"""Channels that flip bits, against their closed forms and tables."""

from itertools import islice

import numpy as np
import pytest
from scipy.special import erfc, j0
from scipy.stats import kstest

from channel.models import CHANNELS
from channel.models.bsc import Bsc
from channel.models.gilbert_elliott import GilbertElliott
from channel.models.pattern import Pattern
from channel.models.rayleigh import GAIN_RATE, Rayleigh, gains

EXAMPLES = {
    "bsc": {"ber": 0.01},
    "gilbert-elliott": {"ber": 0.01, "burst": 9, "good_ber": 1e-3},
    "rayleigh": {"ebn0": 10, "doppler": 300},
    "pattern": {"path": "errors.txt"},
}
# Côté 1999, Table 8.2.
TABLE = [(1.35e-3, 16), (1.26e-3, 17), (9.73e-4, 15), (8.17e-5, 11), (1.21e-4, 13), (9.37e-5, 11)]


def draw(process, bits, seed=0):
    return process.errors(np.random.default_rng(seed), bits)


def burst_lengths(errors):
    """Bursts are at least eight good bits apart."""
    breaks = np.flatnonzero(np.diff(errors) - 1 >= 8)
    return errors[[*breaks, -1]] - errors[[0, *(breaks + 1)]] + 1


@pytest.mark.parametrize("name", [name for name in CHANNELS if CHANNELS[name].flips_bits])
def test_errors_are_in_order_and_a_longer_draw_extends_a_shorter(tmp_path, name):
    (tmp_path / "errors.txt").write_text("0010110000" + "0" * 90)
    process = CHANNELS[name](**EXAMPLES[name]).open(tmp_path.joinpath)
    for seed in range(5):
        long = draw(process, 400_000, seed)
        assert long.dtype == np.int64
        assert (np.diff([-1, *long, 400_000]) > 0).all()
        for bits in (0, 1, 777, 150_001, long[-1], long[-1] + 1):
            assert draw(process, int(bits), seed).tolist() == long[long < bits].tolist()


@pytest.mark.parametrize("ber", [1e-9, 1e-4, 0.3])
def test_bsc_has_its_rate_and_geometric_gaps(ber):
    errors = draw(Bsc(ber=ber), round(200_000 / ber))[:100_000]
    gaps, typical = np.diff(errors), round(1 / ber)
    assert gaps.mean() == pytest.approx(1 / ber, rel=0.01)
    assert (gaps > typical).mean() == pytest.approx((1 - ber) ** typical, rel=0.015)


def test_rates_at_their_ends():
    assert draw(Bsc(ber=1), 99).tolist() == list(range(99))
    for silent in (Bsc(ber=0), Bsc(ber=1e-300), GilbertElliott(ber=0, burst=9)):
        assert not len(draw(silent, 10**9))


@pytest.mark.parametrize(
    ("options", "ber", "burst"),
    [
        *(({"preset": f"wcdma-{number}"}, *row) for number, row in enumerate(TABLE, 1)),
        ({"ber": 0.01, "burst": 3}, 0.01, 3),
        ({"ber": 0.05, "burst": 100}, 0.05, 100),
        ({"ber": 0.01, "burst": 4, "good_ber": 1e-3, "bad_ber": 0.3}, 0.01, 4),
        ({"ber": 1e-3, "burst": 900, "bad_ber": 1}, 1e-3, 900),
    ],
)
@pytest.mark.slow
def test_gilbert_elliott_has_its_rate_and_burst(options, ber, burst):
    bits = round(min(100_000 * burst, 10**7) / ber)
    errors = draw(GilbertElliott(**options), bits)
    assert len(errors) / bits == pytest.approx(ber, rel=0.03)
    assert burst_lengths(errors).mean() == pytest.approx(burst, rel=0.02)


def test_gilbert_elliott_starts_in_its_steady_state_and_can_be_memoryless():
    model = GilbertElliott(ber=0.1, burst=50)
    counts = np.bincount(np.concatenate([draw(model, 3, seed) for seed in range(4000)]))
    assert counts / 4000 == pytest.approx([0.1] * 3, abs=0.015)
    gaps = np.diff(draw(GilbertElliott(ber=0.1, burst=1), 10**6))
    assert np.bincount(gaps)[1:4] / len(gaps) == pytest.approx([0.1, 0.09, 0.081], rel=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ber": 0.1}, "either"),
        ({"ber": 0.1, "preset": "wcdma-1"}, "either"),
        ({"ber": 0.6, "burst": 9}, "between"),
        ({"ber": 0.1, "burst": 2}, "from 6.231 to"),
        ({"ber": 0.01, "burst": 9000}, "bad_ber"),
    ],
)
def test_gilbert_elliott_refuses_what_it_cannot_fit(options, message):
    with pytest.raises(ValueError, match=message):
        GilbertElliott(**options)


def test_the_gain_is_rayleigh_with_bessels_autocorrelation():
    blocks = list(islice(gains(np.random.default_rng(0)), 400))
    gain = np.concatenate([block[:-1] for block in blocks], dtype=complex)
    assert kstest(np.abs(gain[:: 4 * GAIN_RATE]) ** 2, "expon").statistic < 0.01
    for lag in range(0, 3 * GAIN_RATE, 5):
        correlation = np.vdot(gain[: len(gain) - lag], gain[lag:]) / len(gain)
        assert correlation == pytest.approx(j0(2 * np.pi * lag / GAIN_RATE), abs=0.012)
    assert abs(blocks[0][-1] - blocks[1][0]) < 1e-3, "blocks join smoothly"


@pytest.mark.parametrize(("ebn0", "doppler"), [(0, 62), (14, 62), (22, 62), (30, 200), (10, 30e3)])
def test_rayleigh_has_its_mean_error_rate(ebn0, doppler):
    snr, periods = 10 ** (ebn0 / 10), 40_000 if ebn0 < 5 else 400_000
    bits = round(periods * 80_000 / doppler)
    expected = (1 - np.sqrt(snr / (1 + snr))) / 2
    found = len(draw(Rayleigh(ebn0=ebn0, doppler=doppler), bits)) / bits
    assert found == pytest.approx(expected, rel=0.04 if ebn0 > 25 else 0.02)


def test_rayleighs_errors_fall_where_and_as_often_as_the_gain_says():
    gain, spacing = next(gains(np.random.default_rng(5).spawn(1)[0])), 80_000 / 62 / GAIN_RATE
    bits = int((len(gain) - 1) * spacing)
    each = np.interp(np.arange(bits) / spacing, np.arange(len(gain)), gain)
    chances = erfc(np.abs(each) * np.sqrt(10**0.5)) / 2
    wrong = np.bincount(draw(Rayleigh(ebn0=5), bits, 5), minlength=bits)
    for low, high in ((0, 0.01), (0.01, 0.1), (0.1, 0.3), (0.3, 0.5)):
        among = (low <= chances) & (chances < high)
        assert abs(wrong[among].sum() - chances[among].sum()) < 4 * np.sqrt(chances[among].sum())


FLAGS = np.isin(np.arange(160), [3, 4, 17, 100, 159])
FORMS = {
    "text": "".join(map(str, FLAGS.astype(int))).encode(),
    "packed-msb": np.packbits(FLAGS).tobytes(),
    "packed-lsb": np.packbits(FLAGS, bitorder="little").tobytes(),
    "g191-compact": np.packbits(FLAGS, bitorder="little").tobytes(),
    "g191-bytes": np.where(FLAGS, 0x81, 0x7F).astype("u1").tobytes(),
    "g191-words": np.where(FLAGS, 0x81, 0x7F).astype("<u2").tobytes(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_pattern_in_each_form_starts_anywhere_and_wraps_round(tmp_path, form):
    (tmp_path / "p").write_bytes(FORMS[form])
    stated = form if form.startswith("packed") or form == "g191-compact" else "auto"
    process = Pattern(path="p", format=stated).open(tmp_path.joinpath)
    assert str(process) == "p: 160 bits, error rate 0.0312, mean burst 1.25"
    shifted = {tuple(np.flatnonzero(np.tile(FLAGS, 4)[at : at + 400])) for at in range(160)}
    assert {tuple(draw(process, 400, seed)) for seed in range(1500)} == shifted


def test_a_pattern_of_the_other_polarity_or_without_errors(tmp_path):
    (tmp_path / "p").write_text("1" * 50)
    assert not len(draw(Pattern(path="p", polarity="zero-is-wrong").open(tmp_path.joinpath), 999))
