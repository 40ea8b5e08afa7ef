"""What the standard parser makes of flipped bits."""

from functools import cache

import numpy as np
import pytest

from codec.h263.decoder.parsed_stream import ParsedStream, format_of
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.plain import decode_plainly
from codec.h263.syntax.picture_layer import read_picture_header
from codec.metrics.quality import psnr
from codec.model.decoding import ReceivedStream
from codec.model.macroblock import LOST
from codec.resilience.decoder_settings import DecoderSettings
from tests.codec.test_syntax import GOB_START, PICTURE_START, flat_macroblocks, intra_header
from tests.support.video import BASELINE, QCIF, as_bytes, built_in, encode


@cache
def stream(annexes=""):
    return encode(built_in(frames=4, skip=3), annexes=tuple(annexes))


def lost_rows(bitstream, segment, bits):
    """The rows of the third picture with a lost macroblock, after these bits of a segment flip."""
    sizes = bitstream.segment_bytes
    start = 8 * (sum(map(sum, sizes[:2])) + sum(sizes[2][:segment]))
    parser = Parser(format_of(bitstream), settled=True, salvage=True)
    parsed = [parser.parse(data) for data in bitstream.flipped(start + np.array(bits)).surviving()]
    assert not parsed[3].missing_macroblocks, "the next picture is unharmed"
    return set(np.flatnonzero(parsed[2].macroblocks["mode"] == LOST) // 11)


@pytest.mark.parametrize("annexes", ["", "DIJKST"])
def test_no_error_in_a_picture_header_changes_the_format(annexes):
    bitstream = stream(annexes)
    _, end = read_picture_header(bitstream.pictures[2][0], 0, format_of(bitstream))
    outcomes = [lost_rows(bitstream, 0, [bit]) for bit in range(end)]
    assert outcomes[22:30] == [set()] * 8, "the time stamp"
    assert sum(rows > {0} for rows in outcomes) == 1, "only the type misleads the other segments"


def test_a_destroyed_start_code_costs_its_own_gob():
    outcomes = [lost_rows(stream(), 4, [bit]) for bit in range(17)]
    assert outcomes.pop(9) == {3, 4}, "the zeros that end the GOB before make a start code of it"
    assert outcomes == [{4}] * 16


def test_a_damaged_address_does_not_displace_another_gob():
    for segment in range(1, 8):
        assert all(lost_rows(stream(), segment, [bit]) == {segment} for bit in range(17, 22))


def test_a_false_start_code_costs_the_rest_of_its_gob():
    bits = np.unpackbits(np.frombuffer(stream().pictures[2][4], np.uint8))
    for number in (0, 1, 4, 7, 20, 31):
        wanted = [int(bit) for bit in f"{1:017b}{number:05b}0001010"]
        assert lost_rows(stream(), 4, 90 + np.flatnonzero(bits[90:119] != wanted)) <= {4}


def test_salvage_keeps_what_was_read_before_the_break():
    data = as_bytes(intra_header(), flat_macroblocks(40, 25), flat_macroblocks(128, 1))
    assert Parser(BASELINE).parse(data).missing_macroblocks == 99 - 22
    salvaged = Parser(BASELINE, salvage=True).parse(data)
    assert salvaged.missing_macroblocks == 99 - 25
    assert np.flatnonzero(salvaged.doubtful).tolist() == [22, 23, 24]


@pytest.mark.parametrize("macroblock", ["0 1 11 011 1", "0 010 11 11 11 11 11"])
def test_a_vector_out_of_the_picture_and_undeclared_four_are_errors_if_settled(macroblock):
    header = f"{PICTURE_START} 00000001 10000 010 1 0000 01010 0 0"
    data = as_bytes(header, macroblock, "1" * 10, f"{GOB_START} 00001 00 01010", "1" * 88)
    assert Parser(BASELINE).parse(data).missing_macroblocks == 0
    assert Parser(BASELINE, settled=True).parse(data).missing_macroblocks == 11


def test_localisation_cuts_at_the_first_jump_before_a_break():
    def concealed(*values):
        data = as_bytes(intra_header(), *(flat_macroblocks(value, 1) for value in values))
        [shown] = decode_plainly([data], BASELINE, DecoderSettings(damaged="decode", localise=True))
        return shown.concealed[0]

    assert concealed(40, 41, 42, 200, 200, 128) == 3
    assert concealed(40, 41, 42, 43, 44, 128) == 5
    assert concealed(*[40, 200] * 5, 40) == 11, "a whole GOB is not judged"


def test_localisation_pays_on_a_clip_that_it_was_not_set_on():
    clip = built_in("bikes", frames=20, skip=2, resize="qcif")
    bitstream, random = encode(clip), np.random.default_rng(0)
    first, bits = 8 * sum(bitstream.segment_bytes[0]), 8 * len(bytes(bitstream))
    flips = [first + np.flatnonzero(random.random(bits - first) < 1e-3) for _ in range(40)]
    quality = []
    for localise in (False, True):
        settings = DecoderSettings(damaged="decode", localise=localise)
        scores = ParsedStream(bitstream).score(
            ReceivedStream(np.ones((40, 180), bool), flips), clip, settings
        )
        quality.append(psnr(scores.errors[:, :, 0] / QCIF.area).mean())
    assert quality[1] > quality[0] + 0.1


def test_a_header_that_asks_for_the_largest_picture_is_damage():
    huge = encode(built_in(frames=1, resize="2048x1152"), qp=31).pictures[0][0]
    shown = decode_plainly([huge] * 3, BASELINE, DecoderSettings(), settled=True)
    assert [len(picture.concealed) for picture in shown] == [99] * 3
