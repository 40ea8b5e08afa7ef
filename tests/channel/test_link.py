"""From errors on the wire to what the decoder is handed, against links built of real bytes."""

from binascii import crc_hqx

import komm
import numpy as np
import pytest
import reedsolo
from scipy.stats import binom

from channel.fec import FECS
from channel.fec.erasure import Erasure
from channel.fec.rcpc import Rcpc
from channel.fec.reed_solomon import ReedSolomon
from channel.framing import FRAMINGS, H223, NoFraming, TsFraming
from channel.models.bsc import Bsc
from channel.packets import PACKINGS
from channel.survival import risk_on
from channel.transmission import Transmission, picture_bits, stream_bits
from channel.transport import Transport

EXAMPLES = {
    "matrix": {"columns": 3, "rows": 2},
    "sliding": {"window": 6, "overhead": 1 / 3},
    "streaming": {"overhead": 1 / 3},
    "xor": {"n": 5, "k": 3},
    "erasure": {"n": 5, "k": 3},
    "reed-solomon": {"n": 40, "k": 36},
}


def link(pictures, **settings):
    sizes = [[(8 * length,) for length in picture] for picture in pictures]
    return Transmission(Transport(**{"protect_first": 0} | settings), sizes)


def flipped(data, errors):
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    bits[errors] ^= 1
    return np.packbits(bits).tobytes()


def through_real_h223(segments, errors, code):
    """Each segment as it arrives, or None; and whether its CRC holds."""
    packets = [b"\xe1\x4dHDR" + data + crc_hqx(data, 0xFFFF).to_bytes(2) for data in segments]
    wire = flipped(bytes(code.encode(b"".join(packets))), errors)
    framed = b""
    for start in range(0, len(wire), code.nsize):
        word = wire[start : start + code.nsize]
        try:
            framed += code.decode(word)[0]
        except reedsolo.ReedSolomonError:
            framed += word[: -code.nsym]
    for packet in packets:
        got, framed = framed[: len(packet)], framed[len(packet) :]
        yield (got[5:-2] if got[:5] == packet[:5] else None), crc_hqx(got[5:], 0xFFFF) == 0


@pytest.mark.parametrize("keeps_damaged", [False, True])
def test_h223_under_reed_solomon_equals_a_link_of_real_bytes(keeps_damaged):
    random, code = np.random.default_rng(0), reedsolo.RSCodec(4, nsize=40, fcr=1)
    for _ in range(30):
        segments = [random.bytes(length) for length in random.integers(1, 120, 12)]
        lengths = [len(data) for data in segments]
        sent = link([lengths[:5], lengths[5:]], framing=H223(), fec=ReedSolomon(n=40, k=36))
        errors = Bsc(ber=0.006).errors(random, sent.exposed_bits)
        got = sent.after_errors([errors], keeps_damaged)
        stream, ends = flipped(b"".join(segments), got.flips[0]), np.cumsum(lengths)
        ours = [
            stream[end - length : end] if arrived else None
            for end, length, arrived in zip(ends, lengths, got.arrived[0], strict=True)
        ]
        real = through_real_h223(segments, errors, code)
        expected = [data if sound or keeps_damaged else None for data, sound in real]
        assert ours == expected
        assert got.packets_lost[0] == expected.count(None)
        changed = [data not in (None, old) for data, old in zip(expected, segments, strict=True)]
        assert (got.packets_damaged[0], got.bit_errors[0]) == (sum(changed), len(errors))


def test_errors_in_the_shape_of_the_polynomial_pass_the_crc_alone():
    shape = np.array([0, 4, 11, 16])
    missed = link([[50]], framing=H223()).after_errors([40 + 7 + shape], False)
    assert (missed.arrived.all(), missed.flips[0].tolist()) == (True, (7 + shape).tolist())
    assert not link([[50]]).after_errors([320 + 7 + shape], False).arrived.any()


@pytest.mark.parametrize(
    "framing", [each for each in FRAMINGS.values() if not issubclass(each, TsFraming)]
)
@pytest.mark.parametrize("packing", PACKINGS.values())
def test_every_bit_on_the_wire_is_a_header_a_trailer_or_one_bit_of_the_stream(packing, framing):
    settings = {"packets": packing(), "framing": framing(), "mtu": framing.overhead + 12}
    sent = link([[7], [], [3, 30, 4, 5], [2]], protect_first=1, **settings)
    got = sent.after_errors(np.arange(sent.exposed_bits)[:, None], True)
    assert sorted(np.concatenate(got.flips)) == list(range(8 * 7, 8 * 51))
    header_bits = 8 * (framing.overhead - framing.trailer)
    assert got.packets_lost.sum() == header_bits * sent.video_packets


def test_without_framing_a_word_that_fails_loses_every_packet_in_it():
    errors = [np.arange(0, 80, 8) + 8 * 40]
    settings = {"framing": NoFraming(), "fec": ReedSolomon(n=40, k=30)}
    assert link([[20] * 5], **settings).after_errors(errors, False).arrived.tolist() == [
        [1, 0, 0, 1, 1]
    ]


def test_interleaving_spreads_a_burst_over_words():
    burst = [np.arange(1000, 1000 + 8 * 20)]
    for depth, harmed in ((1, True), (4, False)):
        sent = link([[100] * 9], fec=ReedSolomon(n=40, k=30), interleave=depth)
        assert sent.after_errors(burst, False).packets_lost.any() == harmed


@pytest.mark.parametrize(("n", "k", "loss"), [(10, 8, 0.1), (5, 1, 0.5), (4, 4, 0.2)])
def test_erasure_coding_leaves_the_binomial_loss(n, k, loss):
    sent = link([[50] * 8] * 10, fec=Erasure(n=n, k=k))
    lost = np.random.default_rng(0).random((4000, sent.packets)) < loss
    assert (sent.video_packets, sent.packets) == (80, 80 * n // k)
    expected = loss * binom.sf(n - k - 1, n - 1, loss)
    assert sent.after_losses(lost).packets_lost.mean() / 80 == pytest.approx(expected, rel=0.04)


def test_parity_packets_are_as_long_as_the_longest_and_can_be_interleaved():
    pictures, fec = [[10, 30, 20], [40, 5]], Erasure(n=3, k=2)
    assert link(pictures, fec=fec).wire_bits == 8 * (105 + 32 + 42 + 7 + 8 * 40)
    assert link(pictures, fec=fec, flush=True).wire_bits == 8 * (105 + 32 + 22 + 42 + 8 * 40)
    burst = np.arange(8)[None] < 3
    assert link(pictures, fec=fec).after_losses(burst).arrived.tolist() == [[0, 0, 1, 1, 1]]
    assert link(pictures, fec=fec, interleave=3).after_losses(burst).arrived.all()


def test_a_packet_that_parity_restores_has_no_wrong_bits():
    sent = link([[10] * 4], fec=Erasure(n=3, k=2), framing=NoFraming())
    second_group = 8 * 32
    got = sent.after_errors([np.array([5, second_group + 5, second_group + 85])], True)
    assert got.flips[0].tolist() == [165, 245]


def test_unequal_protection_follows_the_partitions_through_packets():
    picture = [(101, 60, 39, 400), (33, 0, 0, 207)]
    fec = Rcpc(rate=8 / 32, texture=8 / 9)
    transport = Transport(framing=H223(), mtu=40, fec=fec, protect_first=0)
    sent = Transmission(transport, [picture] * 20)
    strong = 20 * (233 + 4 * 56) + 4
    assert sent.wire_bits == pytest.approx(4 * strong + 20 * 607 * 9 / 8, abs=20)
    got = sent.after_errors([Bsc(ber=0.01).errors(np.random.default_rng(0), sent.wire_bits)], True)
    partitions = np.searchsorted(np.cumsum(picture), got.flips[0] % 840, "right") % 4
    assert got.arrived.all()
    assert len(partitions) > 200
    assert (partitions == 3).mean() > 0.98


@pytest.mark.parametrize("flush", [False, True])
@pytest.mark.parametrize("name", [name for name in FECS if name != "none"])
def test_each_code_counts_its_cost_and_mends_a_lone_error(name, flush):
    fec, picture = FECS[name](**EXAMPLES.get(name, {})), [(320,), (800,), (96,)]
    grouping = {"flush": flush, "interleave": 2} if fec.has_groups else {}
    transport = Transport(fec=fec, protect_first=0, **grouping)
    sent = Transmission(transport, [picture, [], *[picture] * 29])
    assert sent.wire_bits == stream_bits(transport, [picture] * 30) > 30 * (1216 + 960)
    assert sent.wire_bits == pytest.approx(30 * picture_bits(transport, picture), rel=0.005)
    got = sent.after_errors(np.arange(0, sent.wire_bits, 997)[:, None], True)
    assert got.arrived.all()
    assert not got.packets_damaged.any()


def test_a_spared_partition_costs_its_bits_and_is_never_wrong():
    fec = Rcpc(rate=8 / 12, spared=("headers", "texture"))
    transport = Transport(framing=H223(), fec=fec, protect_first=0)
    sent = Transmission(transport, [[(100, 60, 40, 400)]] * 3)
    assert (sent.exposed_bits, sent.wire_bits) == (304 * 12 // 8, 304 * 12 // 8 + 3 * 556)
    got = sent.after_errors(
        [Bsc(ber=0.5).errors(np.random.default_rng(0), sent.exposed_bits)], True
    )
    assert got.arrived.all()
    assert set(got.flips[0] % 600 // 20) == {5, 6, 7, 8, 9}


def test_a_golay_coded_header_survives_what_komms_decoder_corrects():
    code = komm.GolayCode(extended=True)
    decoder, random = komm.SyndromeTableDecoder(code), np.random.default_rng(0)
    sent = link([[20]], framing=H223(golay=True))
    for count in [*range(1, 7)] * 20:
        message = random.integers(0, 2, 12)
        errors = np.sort(random.choice(24, count, replace=False))
        word = code.encode(message)
        word[errors] ^= 1
        # Four errors leave six code words equally near, which is a failure whichever is picked.
        is_read = count != 4 and (decoder.decode(word) == message).all()
        got = sent.after_errors([16 + errors], keeps_damaged=False)
        assert (got.arrived[0, 0], len(got.flips[0])) == (is_read, 0)
    in_flag = [np.array([3]), np.array([3, 9]), np.array([3, 16, 17, 18]), np.array([3, 40])]
    assert sent.after_errors(in_flag, False).arrived[:, 0].tolist() == [True, False, True, False]


@pytest.mark.parametrize("golay", [False, True])
def test_the_encoders_model_of_h223_is_the_links(golay):
    ber, transport = 0.01, Transport(framing=H223(golay=golay))
    header = binom.cdf(1, 16, ber) * binom.cdf(3, 24, ber) if golay else (1 - ber) ** 40
    assert risk_on(transport, Bsc(ber=ber)) == pytest.approx((1 - header * (1 - ber) ** 16, ber))
    sent = link([[4] * 100] * 100, framing=transport.framing)
    arrived = sent.through(Bsc(ber=ber), [np.random.default_rng(0)], False).arrived
    assert arrived.mean() == pytest.approx(header * (1 - ber) ** 48, abs=0.015)
