"""Several descriptions: the tables of Yang 2012 against NumPy, and whole trials."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from codec.h263.decoder.decoder import H263Decoder
from codec.h263.decoder.parsed_stream import format_of
from codec.h263.decoder.parser import Parser
from codec.h263.encoder.encoder import H263Encoder
from codec.interface.codec import EncoderConfig
from codec.model.macroblock import INTER, INTRA, LOST, SKIPPED
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.descriptions import DESCRIPTIONS
from codec.resilience.descriptions.base import SideInformation
from codec.resilience.descriptions.fill_sources import choose_fill_sources
from codec.resilience.descriptions.recombine import RECOMBINATIONS
from codec.resilience.descriptions.recombine.error_tracking import Tracker
from codec.video.size import Size
from jobs.analysis.replay import replay
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.trials.encoding import prepare
from tests.jobs.test_trials import runner_of
from tests.support.sweeps import plan_of, run_here, shown_and_scored, trials_in
from tests.support.video import decibels, decode, ffmpeg_decode, macroblocks_of

pytestmark = pytest.mark.slow

BASE = """
source: {path: carphone, frames: 6, skip: 2, resize: 128x96}
descriptions: polyphase
trials: 4
"""
SIZE, HALF = Size(128, 96), Size(64, 96)
SEVERAL = [name for name in DESCRIPTIONS if name != "single"]

# Rows are what arrived of the even picture, and columns of the odd: both, 1, 2 or neither.
ARRIVALS = [(1, 1), (1, 0), (0, 1), (0, 0)]
TABLE_3_1 = TABLE_6_1 = [
    ["-", "spatial", "spatial", "temporal"],
    ["spatial", "spatial", "spatial", "spatial-temporal"],
    ["spatial", "spatial", "spatial", "spatial-temporal"],
    ["temporal", "spatial-temporal", "spatial-temporal", "repeat"],
]
TABLE_5_1 = [
    ["-", "mapping", "mapping", "temporal"],
    ["mapping", "spatial", "mapping", "spatial-temporal"],
    ["mapping", "mapping", "spatial", "spatial-temporal"],
    ["temporal", "spatial-temporal", "spatial-temporal", "repeat"],
]
CELLS = list(product(range(4), repeat=2))


@cache
def prepared(*changes):
    plan = plan_of(BASE, *changes)
    [point] = plan.points
    clip = plan.planner.clip(point.settings.source)
    return point, prepare(point.recipe, clip), clip


def shown_without(lost, *changes):
    """`lost` lists (description, subframe), or with a third number just that segment."""
    point, encoding, clip = prepared(*changes)
    places = [
        (description, subframe, segment)
        for description, stream in enumerate(encoding.bitstreams)
        for subframe, picture in enumerate(stream.pictures)
        for segment in range(len(picture))
    ]
    arrived = [place not in lost and place[:2] not in lost for place in places]
    return shown_and_scored(arrived, point, encoding, clip)[0]


def lost_in(cell):
    """Of the second pair."""
    return [(d, 1) for d, there in enumerate(ARRIVALS[cell[0]] + ARRIVALS[cell[1]]) if not there]


def interpolated(other, phase, size=HALF):
    """A phase's subframe, from the other's."""
    planes = [np.pad(plane.astype(int), ((0, 0), (1, 1)), "edge") for plane in size.planes(other)]
    means = [
        (p[:, phase : phase - 2] + p[:, 1 + phase :][:, : p.shape[1] - 2] + 1) // 2 for p in planes
    ]
    return np.concatenate([plane.ravel() for plane in means]).astype(np.uint8)


def subframes(pictures):
    """Indexed [pair, description]."""
    return (
        pictures.reshape(-1, 2, HALF.picture_bytes, 2)
        .transpose(0, 1, 3, 2)
        .reshape(-1, 4, HALF.picture_bytes)
    )


def block_means(errors):
    return HALF.planes(errors)[0].reshape(6, 16, 4, 16).mean(axis=(1, 3))


def to_pixels(flags):
    return np.concatenate([np.kron(flags, np.ones((n, n), bool)).ravel() for n in (16, 8, 8)])


def expected_pair(way, arrived, clean, prefers_temporal=None):
    pair, missing = clean[1].copy(), [d for d in range(4) if not arrived[d]]
    for d in missing if way in ("spatial", "mapping", "spatial-temporal") else ():
        if arrived[d ^ 1]:
            pair[d] = interpolated(pair[d ^ 1], d % 2)
        if way == "mapping":
            pair[d] = np.where(to_pixels(prefers_temporal(d)), pair[d ^ 2], pair[d])
    for d in missing:
        if way == "repeat":
            pair[d] = clean[0][2 + d % 2]
        elif "temporal" in way and not arrived[d ^ 1]:
            pair[d] = pair[d ^ 2]
    return pair


@pytest.mark.parametrize("cell", CELLS)
def test_table_3_1_and_the_prediction_from_its_result(cell):
    clean, found = subframes(shown_without([])), subframes(shown_without(lost_in(cell)))
    arrived = ARRIVALS[cell[0]] + ARRIVALS[cell[1]]
    expected = expected_pair(TABLE_3_1[cell[0]][cell[1]], arrived, clean)
    assert (found[:2] == [clean[0], expected]).all()
    for description, stream in enumerate(prepared()[1].bitstreams):
        parser, decoder = (
            Parser(format_of(stream)),
            H263Decoder(format_of(stream), DecoderSettings()),
        )
        for data in stream.surviving():
            decoder.pictures[0] = expected[description]
            decoder.decode(parser.parse(data))
        assert (found[2, description] == decoder.pictures[0]).all()


@pytest.mark.parametrize("recombine", ["foreground-map", "distortion-map", "error-tracking"])
@pytest.mark.parametrize("cell", CELLS)
def test_table_5_1(cell, recombine):
    options = ", threshold: 20" * (recombine == "foreground-map")
    change = f"descriptions.recombine={{kind: {recombine}{options}}}"
    clean = subframes(shown_without([], change))
    judged = (
        clean[1] if recombine == "error-tracking" else subframes(prepared(change)[2].pictures)[1]
    )

    def prefers_temporal(d):
        others = interpolated(judged[d ^ 1], d % 2), judged[d ^ 2]
        space, time = (block_means((other.astype(int) - judged[d]) ** 2) for other in others)
        if recombine == "error-tracking":
            return np.full(time.shape, time.mean() < space.mean())
        choice = time <= (space if recombine == "distortion-map" else 20)
        assert 0.2 < choice.mean() < 1
        return choice

    arrived = ARRIVALS[cell[0]] + ARRIVALS[cell[1]]
    expected = expected_pair(TABLE_5_1[cell[0]][cell[1]], arrived, clean, prefers_temporal)
    assert (subframes(shown_without(lost_in(cell), change))[1] == expected).all()


def residual_picture(streams, reference, arrived):
    """The second picture of a loop, from the descriptions that arrived."""
    halves = [[*map(Parser(format_of(each)).parse, each.surviving()[:2])][1] for each in streams]
    field, decoder = (
        halves[0].macroblocks.copy(),
        H263Decoder(format_of(streams[0]), DecoderSettings()),
    )
    field["pattern"][field["mode"] != INTRA] = 0
    field.flags.writeable, decoder.pictures[0] = False, reference
    decoder.decode(replace(halves[0], macroblocks=field))
    picture = decoder.pictures[0].astype(int)
    for index in np.flatnonzero(field["mode"] != INTRA):
        blocks = np.zeros((6, 8, 8), int)
        for half in halves:
            macroblock = half.macroblocks[index]
            coded = [block for block in range(6) if macroblock["pattern"] & 32 >> block]
            blocks[coded] = half.residuals.reshape(-1, 8, 8)[macroblock["first_block"] :][
                : len(coded)
            ]
        phases = (
            [np.vstack(blocks[[0, 2]]), np.vstack(blocks[[1, 3]])],
            blocks[4:, :, :4],
            blocks[4:, :, 4:],
        )
        for plane, (even, odd) in zip(SIZE.planes(picture), phases, strict=True):
            if not arrived[0]:
                even = (np.c_[odd[:, :1], odd[:, :-1]] + odd + 1) >> 1
            if not arrived[1]:
                odd = (even + np.c_[even[:, 1:], even[:, -1:]] + 1) >> 1
            side, (row, column) = len(even), divmod(index, 8)
            plane[side * row :, side * column :][:side, :side] += np.dstack([even, odd]).reshape(
                side, side
            )
    return picture.clip(0, 255)


@pytest.mark.parametrize("cell", CELLS)
def test_table_6_1(cell):
    change, way = "descriptions=residual", TABLE_6_1[cell[0]][cell[1]]
    clean, streams = shown_without([], change), prepared(change)[1].bitstreams
    pair = [
        residual_picture(streams[2 * time :][:2], clean[time], ARRIVALS[cell[time]])
        for time in range(2)
        if any(ARRIVALS[cell[time]])
    ]
    expected = [clean[1]] * 2 if way == "repeat" else pair * 2 if "temporal" in way else pair
    assert (shown_without(lost_in(cell), change)[2:4] == expected).all()


def test_a_subframe_that_arrives_in_part_is_mended_macroblock_by_macroblock():
    lost = [(0, 1, 1), (0, 1, 3), (1, 1, 3), *((d, 1, 5) for d in range(4))]
    clean = subframes(shown_without([]))
    found = subframes(shown_without(lost, "decoder.concealment=copy"))[1]
    rows = [to_pixels(np.repeat(np.arange(6) == row, 4).reshape(6, 4)) for row in range(6)]
    expected = clean[1].copy()
    expected[0, rows[1]] = interpolated(clean[1, 1], 0)[rows[1]]
    expected[:2, rows[3]], expected[:, rows[5]] = clean[1][2:, rows[3]], clean[0][:, rows[5]]
    assert (found == expected).all()


def test_interpolation_does_not_reach_into_what_the_other_phase_lost():
    slices = "encoder.sync={kind: macroblocks, every: 1}"
    clean = subframes(shown_without([], slices))[1]
    found = subframes(shown_without([(0, 1, 6), (1, 1, 5)], slices))[1]
    own, other = (HALF.planes(each)[0][16:32] for each in (found[0], clean[1]))
    assert (own[:, 32] == other[:, 32]).all()
    assert (own[:, 33] == (other[:, 32].astype(int) + other[:, 33] + 1) // 2).all()


@pytest.mark.parametrize("size", ["128x96", "37x21", "2x3", "1x1"])
def test_with_nothing_lost_the_output_is_the_interleaved_reconstructions(size):
    changes = (f"source.resize={size}", "source.frames=5", "encoder.qp=2")
    _, encoding, clip = prepared(*changes)
    shown = shown_without([], *changes)
    for description, stream in enumerate(encoding.bitstreams):
        own, (time, phase) = decode(stream.surviving(), format_of(stream)), divmod(description, 2)
        for picture, subframe in zip(shown[time::2], own, strict=True):
            for plane, part in zip(
                clip.size.planes(picture), stream.size.planes(subframe), strict=True
            ):
                assert (plane[:, phase::2] == part[:, : plane[:, phase::2].shape[1]]).all()
    assert decibels(shown, clip.pictures).min() > 36


def test_each_description_of_polyphase_is_a_standard_stream():
    for stream in prepared()[1].bitstreams:
        ours = decode(stream.surviving(), format_of(stream))
        assert decibels(ffmpeg_decode(bytes(stream)), ours).min() >= 50


@pytest.mark.parametrize(
    "encoder",
    [
        "{}",
        "{bitrate: 90k, annexes: [D, F, I, J, K, S, T], references: 2}",
        "{bitrate: 90k, entropy: reversed, intra_refresh: {kind: cyclic, rate: 0.2}}",
        "{sync: bits, entropy: partitioned, mode_decision: threshold}",
    ],
)
def test_both_halves_of_a_residual_give_the_encoders_reconstruction(encoder):
    changes = ("descriptions=residual", f"encoder={encoder}", "source.frames=10")
    point, encoding, clip = prepared(*changes)
    part, own = point.recipe.parts[1], point.settings.descriptions.clip_for(1, clip)
    budget = part.budget and part.budget.__class__(
        encoding.bitstreams[2].target_bitrate or 45_000, part.budget.cost
    )
    loop = H263Encoder(
        part.encoder, EncoderConfig(own.size, own.frame_rate, 5, budget, split_residual=True)
    )
    shown = shown_without([], *changes)
    for picture, found in zip(own.pictures, shown[1::2], strict=True):
        loop.encode(picture)
        assert (found == loop.reconstruction).all()
    assert decibels(shown, clip.pictures).min() > 27
    even, odd = map(macroblocks_of, encoding.bitstreams[:2])
    assert (even[["mode", "qp"]] == odd[["mode", "qp"]]).all()
    assert {INTER, SKIPPED} <= set(even["mode"].ravel())


def test_error_tracking_follows_equation_4_7():
    """Each subframe costs 3 as a source for the other phase, and 7 or 15 for the other picture."""
    tracker = Tracker(1)

    def pair(lost, temporal=7, mode=INTER):
        modes = np.where(np.isin(range(4), lost), LOST, mode).astype(np.int8).reshape(2, 2, 1, 1)
        codes = np.tile(16 * np.log2([1 + 3, 1 + temporal]), (4, 1, 1)).astype(np.uint8)
        side = SideInformation(codes, (modes != LOST).reshape(4, 1))
        ways = choose_fill_sources(modes != LOST, tracker.prefers_temporal(side, modes))
        tracker.note(ways, modes != LOST)
        return np.flatnonzero(ways.temporal).tolist(), tracker.distortions.ravel().tolist()

    assert pair([0]) == ([], [3, 0, 0, 0])
    assert pair([]) == ([], [3, 0, 0, 0]), "(4.4)"
    assert pair([1]) == ([], [3, 3 + 3, 0, 0])
    assert pair([0]) == ([0], [7 + 0, 6, 0, 0]), "3 + 6 by space is now the worse"
    assert pair([2, 3], 15) == ([2, 3], [7, 6, 15 + 7, 15 + 6])
    assert pair([3], mode=INTRA) == ([], [0, 0, 0, 3]), "(4.2)"


def test_a_map_is_lost_with_its_packet_unless_assured():
    lost, mapped = [(0, 1), (1, 1, 0)], "descriptions.recombine=distortion-map"
    plain, sent = (subframes(shown_without(lost, *change))[1, 0] for change in ((), (mapped,)))
    assured = subframes(shown_without(lost, mapped, "descriptions.side_information=assured"))[1, 0]
    assert (sent == plain).all()
    assert (assured != plain).any()


@pytest.mark.parametrize(("recombine", "count"), [("error-tracking", 2), ("distortion-map", 3)])
def test_side_information_is_counted(recombine, count):
    plain, more = (
        runner_of(BASE, *c).rows(range(1)) for c in ((), (f"descriptions.recombine={recombine}",))
    )
    for rate in ("kbps_source", "kbps_wire"):
        assert more[rate] - plain[rate] == pytest.approx(2 * 8 * count * 15 / 1.001 / 1000)


def test_temporal_and_spatial_mend_from_their_other_description():
    clean = shown_without([], "descriptions=temporal")
    assert (shown_without([(0, 1)], "descriptions=temporal")[2:4] == clean[3]).all()
    assert (shown_without([(0, 1), (1, 1)], "descriptions=temporal")[2:4] == clean[1]).all()
    clean, found = (shown_without(lost, "descriptions=spatial")[2] for lost in ([], [(1, 2)]))
    assert (found[0::2] == clean[0::2]).all()
    assert (found[1::2] == interpolated(clean[0::2], 1)).all()


def test_a_sync_picture_heals_a_thread():
    changes = ("descriptions={kind: threads, length: 3}", "source.frames=12", "encoder.qp=4")
    streams = prepared(*changes)[1].bitstreams
    assert [len(stream.pictures) for stream in streams] == [8, 7]
    clean, found = shown_without([], *changes), shown_without([(0, 1)], *changes)
    assert (found[1] == clean[0]).all()
    assert (found[[2, 4, 7, 9]] == clean[[2, 4, 7, 9]]).all(), "the other thread"
    assert (found[5] == decode(streams[1].surviving(), format_of(streams[1]))[3]).all()
    quality = decibels(found, clean)
    assert quality[[6, 8, 11]].min() > quality[3] + 8


@pytest.mark.parametrize(
    "link",
    [
        [
            "channel={kind: gilbert, loss: 0.25, burst: 3}",
            "transport.protect_first=0",
            "source.resize=70x50",
        ],
        [
            "channel={kind: bernoulli, loss: 0.5}",
            "descriptions.paths=shared",
            "descriptions.drop=[1]",
            "transport={packets: picture, fec: {kind: erasure, n: 4, k: 3}}",
        ],
        [
            "channel={kind: bsc, ber: 4e-3}",
            "descriptions.paths=shared",
            "decoder={damaged: decode, localise: true}",
            "encoder.annexes=[F, K]",
            "transport={framing: none, fec: bch}",
        ],
    ],
    ids=["bursts", "erasures", "bits"],
)
@pytest.mark.parametrize(
    "method", [*SEVERAL, *(f"{{recombine: {name}}}" for name in [*RECOMBINATIONS][1:])]
)
def test_a_row_equals_plain_decoding_whatever_the_batch(tmp_path, method, link):
    changes = (f"descriptions={method}", "source.frames=11", *link)
    run_here(BASE, tmp_path, *changes)
    rows, clip = trials_in(tmp_path), prepared(*changes)[2]
    assert (rows.psnr_y != rows.psnr_y_clean).any()
    for row in rows.itertuples():
        shown = np.array(list(replay(Location.of(tmp_path), row.point, row.trial).pictures()), int)
        assert row.mse_y == np.mean((shown - clip.pictures)[:, : clip.size.area] ** 2)
    assert runner_of(BASE, *changes).rows(range(3, 4))["psnr_y"] == rows.psnr_y[3]


@pytest.mark.parametrize("method", [*SEVERAL, "{recombine: distortion-map}"])
@pytest.mark.parametrize(
    ("key", "column"), [("transport", "kbps_wire"), ("encoder", "kbps_source")]
)
def test_the_descriptions_share_a_rate(method, key, column):
    changes = [f"descriptions={method}", "source.frames=59", "transport.packets=picture"]
    row = runner_of(BASE, *changes, f"{key}.bitrate=120k").rows(range(1))
    assert row[column] == pytest.approx(120, rel=0.02)


def test_what_is_dropped_costs_nothing_and_is_never_seen():
    whole, rest, none = (
        runner_of(BASE, f"descriptions.drop={drop}").rows(range(1))
        for drop in ([], [0, 3], [0, 1, 2, 3])
    )
    streams = prepared()[1].bitstreams
    assert rest["kbps_source"] == pytest.approx((streams[1].bitrate + streams[2].bitrate) / 1000)
    assert (whole["packets_sent"], rest["packets_sent"], rest["packets_lost"]) == (48, 24, 0)
    assert (rest["concealed_macroblocks"], rest["frozen_pictures"]) == (6 * 24, 0)
    assert (none["kbps_wire"], none["frozen_pictures"]) == (0, 6)
    assert none["mse_y"] == np.mean((prepared()[2].pictures[:, : SIZE.area] - 128.0) ** 2)


def test_a_burst_takes_both_phases_on_a_shared_path_and_rarely_on_their_own():
    link = [
        "channel={kind: gilbert, loss: 0.1, burst: 5}",
        "transport.packets=picture",
        "source.frames=22",
    ]
    frozen = [
        runner_of(BASE, *link, f"descriptions.paths={paths}")
        .rows(range(600))["frozen_pictures"]
        .mean()
        for paths in ("independent", "shared")
    ]
    assert frozen == pytest.approx([20 * 0.1**2, 20 * 0.1 * 0.8], rel=0.3)


def test_descriptions_are_encoded_apart_and_once(tmp_path):
    ways = f"sweep.descriptions.recombine={[*RECOMBINATIONS]}"
    more = ["sweep.descriptions.drop=[[], [1]]", "sweep.descriptions.paths=[shared, independent]"]
    assert plan_of(BASE, ways, *more).encodings == 4
    assert plan_of(BASE, ways, "encoder.bitrate=99k").encodings == 12, "the two maps cost alike"
    first, second = (run_here(BASE, tmp_path / name, ways) for name in "ab")
    assert (first.encodings_made, second.encodings_made, second.encodings_found) == (4, 0, 4)
    assert (
        len(
            plan_of(
                BASE,
                "descriptions.recombine=error-tracking",
                "sweep.descriptions=[single, polyphase]",
            ).points
        )
        == 2
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["descriptions.drop=[4]"], "from 0 to 3"),
        (["descriptions={kind: temporal, recombine: error-tracking}"], "belongs to polyphase"),
        (["descriptions.side_information=assured"], "has none"),
        (["feedback=nack"], "cannot work with feedback"),
        (["descriptions=residual", "encoder.mode_decision=rope"], "foresees loss"),
        (["source.frames=1"], "more than one picture"),
        (["transport.bitrate=50k"], "headers alone"),
    ],
)
def test_what_cannot_act_is_refused(changes, message):
    with pytest.raises(SweepError, match=message):
        plan_of(BASE, *changes)
