"""The decoders, which see only errors, against other libraries' on real code words."""

import komm
import numpy as np
import pytest
import reedsolo
from scipy.stats import binom

from channel.fec.base import Runs
from channel.fec.bch import Bch
from channel.fec.convolutional import GENERATORS, SENT, viterbi
from channel.fec.interleaver import origins
from channel.fec.rcpc import Rcpc
from channel.fec.reed_solomon import ReedSolomon
from channel.models.bsc import Bsc

MOTHER = komm.ConvolutionalCode([list(GENERATORS)])


def runs_of(*lengths, partitions=None):
    zeros = np.zeros(len(lengths), int)
    return Runs(np.array(lengths), zeros if partitions is None else np.array(partitions), zeros)


@pytest.mark.parametrize(
    ("n", "k", "data_bytes"),
    [(88, 86, 86), (88, 83, 83), (88, 72, 30), (88, 32, 32), (255, 251, 251)],
)
def test_reed_solomon_corrects_fails_and_miscorrects_as_reedsolo_does(n, k, data_bytes):
    random, theirs = np.random.default_rng(0), reedsolo.RSCodec(n - k, fcr=1)
    outcomes = set()
    for _ in range(150):
        data = random.integers(0, 256, data_bytes, np.uint8)
        word = np.frombuffer(theirs.encode(data.tobytes()), np.uint8)
        noise, count = np.zeros_like(word), max((n - k) // 2 + random.integers(-1, 4), 0)
        noise[random.choice(len(word), count, replace=False)] = random.integers(1, 256, count)
        try:
            decoded, failed = theirs.decode((word ^ noise).tobytes())[0], False
        except reedsolo.ReedSolomonError:
            decoded, failed = (word ^ noise)[:data_bytes].tobytes(), True
        left = np.flatnonzero(np.unpackbits(np.frombuffer(decoded, np.uint8) ^ data))
        code, runs = ReedSolomon(n=n, k=k), runs_of(8 * data_bytes)
        ours = code.decode(runs, np.flatnonzero(np.unpackbits(noise)))
        assert code.coded_bits(runs) == 8 * len(word)
        assert (ours.errors.tolist(), len(ours.failure_starts)) == (left.tolist(), failed)
        outcomes.add("failed" if failed else "wrong" if len(left) else "right")
    assert outcomes == {"failed", "right"} | ({"wrong"} if n - k <= 4 else set())


@pytest.mark.parametrize(("k", "ber"), [(80, 4e-3), (64, 0.015), (32, 0.04)])
def test_reed_solomons_failure_rate_on_a_symmetric_channel(k, ber):
    code, runs = ReedSolomon(k=k), runs_of(8 * k * 20_000)
    errors = Bsc(ber=ber).errors(np.random.default_rng(0), code.coded_bits(runs))
    expected = binom.sf((88 - k) // 2, 88, 1 - (1 - ber) ** 8)
    found = len(code.decode(runs, errors).failure_starts) / 20_000
    assert found == pytest.approx(expected, abs=4 * np.sqrt(expected / 20_000))


def test_bch_is_the_code_of_h263_and_decodes_as_komm_does():
    random, theirs = np.random.default_rng(0), komm.BCHCode(9, 5)
    generator = komm.BinaryPolynomial(0b1000010001) * komm.BinaryPolynomial(0b1001011001)
    assert (theirs.dimension, theirs.generator_polynomial) == (493, generator)
    # A word within two bits of what was received has the syndrome of the difference.
    singles = (1 << np.arange(18)) @ theirs.check_matrix
    pairs = {a ^ b: {i, j} for i, a in enumerate(singles) for j, b in enumerate(singles[:i])}
    nearest = pairs | {a: {i} for i, a in enumerate(singles)} | {0: set()}
    outcomes = set()
    for count in [1, 2, 3, 4, 5] * 60:
        degrees = random.choice(511, count, replace=False)
        correction = nearest.get(np.bitwise_xor.reduce(singles[degrees]))
        left = sorted(
            510 - degree for degree in set(degrees) ^ (correction or set()) if degree >= 18
        )
        ours = Bch().decode(runs_of(493), np.sort(510 - degrees))
        assert (ours.errors.tolist(), len(ours.failure_starts)) == (left, correction is None)
        outcomes.add((count > 2, correction is None, bool(left)))
    assert outcomes >= {(False, False, False), (True, True, True), (True, False, True)}
    assert Bch().coded_bits(runs_of(493 * 3 + 8)) == 511 * 3 + 26


def sent_outputs(sent, steps):
    return (SENT[sent, np.arange(steps) % 8, None] >> np.arange(4) & 1).astype(bool).ravel()


@pytest.mark.parametrize("sent", [9, 11, 16, 21, 32])
def test_viterbi_finds_a_nearest_word_and_treats_all_words_alike(sent):
    random, code = np.random.default_rng(sent), komm.TerminatedConvolutionalCode(MOTHER, 60)
    kept, plan = sent_outputs(sent, 64), (np.array([64]), np.array([sent]))
    for _ in range(20):
        message = random.integers(0, 2, 60)
        noise = random.random(kept.sum()) < (sent - 7) / 120
        received = code.encode(message)[kept] ^ noise
        ours = np.bincount(viterbi(np.flatnonzero(received), *plan), minlength=60)
        likelihoods = np.zeros(len(kept))
        likelihoods[kept] = 1 - 2 * received
        theirs = komm.ViterbiDecoder(code, input_type="soft").decode(likelihoods)
        distances = [np.sum(code.encode(each)[kept] != received) for each in (ours, theirs)]
        assert distances[0] == distances[1]
        alone = viterbi(np.flatnonzero(noise), *plan)
        assert alone.tolist() == np.flatnonzero(ours != message).tolist()


def test_the_rates_are_compatible_and_each_is_stronger_than_the_last():
    assert (SENT[9:] & SENT[8:-1] == SENT[8:-1]).all()
    assert np.bitwise_count(SENT[9:]).sum(axis=1).tolist() == list(range(9, 33))
    left = []
    for sent in (10, 12, 16, 24, 32):
        code, runs = Rcpc(rate=8 / sent), runs_of(79_996)
        assert code.coded_bits(runs) == 10_000 * sent
        errors = Bsc(ber=0.05).errors(np.random.default_rng(0), 10_000 * sent)
        left.append(len(code.decode(runs, errors).errors) / 80_000)
    assert left == sorted(left, reverse=True)
    assert left[2] < 0.02
    assert left[-1] < 1e-4


def test_each_partition_has_its_own_rate():
    code = Rcpc(rate=8 / 9, headers=8 / 32)
    runs = runs_of(*[400] * 40, partitions=[0, 3] * 20)
    assert code.coded_bits(runs) == 8000 * 4 + 9000 + 16
    errors = Bsc(ber=0.02).errors(np.random.default_rng(0), code.coded_bits(runs))
    in_headers, in_texture = np.bincount(code.decode(runs, errors).errors // 400 % 2)
    assert in_headers < 5
    assert in_texture > 500


def test_the_interleaver_sends_columns():
    random = np.random.default_rng(0)
    for total, width, depth in random.integers(1, [200, 12, 9], (300, 3)):
        padded = np.arange(-(-total // (width * depth)) * width * depth)
        sent = padded.reshape(-1, depth, width).transpose(0, 2, 1).ravel()
        assert (
            origins(np.arange(total), total, width, depth).tolist() == sent[sent < total].tolist()
        )


def test_an_uncoded_partition_keeps_its_errors_and_leaves_the_code_as_it_was():
    code, random = Rcpc(rate=1, vectors=8 / 16), np.random.default_rng(0)
    # Each of ten pictures has 30 bits of headers, 80 of vectors and 50 of texture.
    runs = Runs(np.tile([30, 80, 50], 10), np.tile([0, 1, 3], 10), np.arange(10).repeat(3))
    assert code.coded_bits(runs) == 10 * (30 + 160 + 50) + 8
    on_the_wire = np.r_[np.tile(np.repeat([0, 1, 3], [30, 160, 50]), 10), [1] * 8]
    in_the_packets = runs.partitions.repeat(runs.lengths)
    is_wrong = random.random(len(on_the_wire)) < 0.09
    found = np.isin(np.arange(1600), code.decode(runs, np.flatnonzero(is_wrong)).errors)
    assert (found[in_the_packets != 1] == is_wrong[on_the_wire != 1]).all()
    alone = Rcpc(rate=8 / 16).decode(runs_of(800), np.flatnonzero(is_wrong[on_the_wire == 1]))
    assert np.flatnonzero(found[in_the_packets == 1]).tolist() == alone.errors.tolist() != []


def test_with_every_partition_uncoded_nothing_is_added_or_mended():
    code, runs, errors = Rcpc(rate=1), runs_of(50, 70), np.array([0, 50, 119])
    assert code.coded_bits(runs) == 120
    assert code.decode(runs, errors).errors.tolist() == errors.tolist()
