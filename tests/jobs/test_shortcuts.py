"""Every shortcut gives the scores of plainly decoding what arrived, on every codec."""

import numpy as np
import pytest

from codec.interface.stream import PreparedStream
from codec.metrics.scores import Scorecard
from codec.model.decoding import ReceivedStream
from codec.model.healing import Healing
from codec.resilience.concealment import CONCEALMENTS
from jobs.trials.pipeline import Pipeline
from jobs.trials.scoring import clean_pictures, damage_memory, freeze_table
from jobs.trials.scoring.episodes import EpisodeFinder
from tests.support.streams import (
    IN_LOOP_CODECS,
    SLICED,
    first_point,
    picture_of_segments,
    write_stream,
)
from tests.support.video import built_in

CLIP = {"frames": 40, "skip": 2, "resize": "96x72"}
SWEEP = f"source: {CLIP}\nencoder: {{qp: 24, intra_period: 8}}"
TRIALS = 24

SYSTEMS = [
    *((codec, method) for codec in IN_LOOP_CODECS for method in ("copy", "best")),
    *((codec, method) for codec in (*IN_LOOP_CODECS, "av1") for method in ("library", "freeze")),
    *(("h263", method) for method in ("freeze", "median", "best")),
]
H263_ENCODERS = [
    "{references: 3}",
    "{annexes: [D, F, J]}",
    "{sync: none}",
    "{sync: {kind: bits, every: 900}}",
    "{qp: null, bitrate: 16k, skip_pictures: true}",
]
USERS_STREAMS = {
    "b-pictures.mp4": ("libx264", {"g": 8, "sc_threshold": 0}),
    "open-gop.mp4": ("libx264", {"x264-params": "keyint=8:open-gop=1:slices=2"}),
    "references.mp4": ("libx264", {"g": 8, "bf": 0}),
    "closed.mkv": ("libx265", {"x265-params": "keyint=8:open-gop=0"}),
    "open.mkv": ("libx265", {"x265-params": "keyint=8"}),
    "vp8.webm": ("libvpx", {"g": 8}),
    "vp9.webm": ("libvpx-vp9", {"g": 8}),
    "av1.mp4": ("libsvtav1", {"g": 8}),
    "h263.3gp": ("h263", {"g": 8, "ps": 200}),
}


def random_losses(bitstream, trials, seed=0):
    """Losses of whole pictures, of single segments, or of both; from rare to heavy."""
    random = np.random.default_rng(seed)
    owners = picture_of_segments(bitstream)
    pictures = len(bitstream.pictures)
    rates = random.choice([0, 0.03, 0.1, 0.3], (2, trials, 1))
    lost = (random.random((trials, pictures)) < rates[0])[:, owners]
    return ~lost & (random.random(lost.shape) >= rates[1] * pictures / len(owners))


def plain_scores(pipeline, admitted, point, clip):
    """Decodes each trial's bytes from the first picture to the last, and measures them all."""
    [stream] = pipeline.payload.streams
    padded = clip.size.rounded_up(16)
    for row in range(admitted.trials):
        card = Scorecard(clip, 1, point.measures.metrics)
        decoded = stream.decode(admitted.select(np.array([row])), point.settings.decoder, True)
        for number, picture in enumerate(decoded):
            card.add(number, picture.pixels, padded, None if picture.is_intact else picture[1])
        yield card.scores(stream.grid.macroblocks, stream.skipped).records[0]


def check(point, encoding, clip, trials=TRIALS, seed=0):
    """The trials come in growing batches, so that later ones meet what earlier ones left."""
    pipeline = Pipeline(point, encoding, clip)
    payload = pipeline.payload
    arrived = random_losses(encoding.bitstream, trials, seed)
    for batch in np.split(arrived, [1, 4, trials // 2]):
        admitted = pipeline.open_loop.admitted(ReceivedStream(batch))
        found = pipeline.scorer.score(payload, admitted).records
        for row, expected in enumerate(plain_scores(pipeline, admitted, point, clip)):
            differing = np.flatnonzero(found[row] != expected)
            assert not len(differing), (differing, np.flatnonzero(~batch[row]))


def system(codec, method, *changes):
    return first_point(SWEEP, f"encoder.codec={codec}", f"decoder.concealment={method}", *changes)


def users_stream(folder, name, method):
    encoder, options = USERS_STREAMS[name]
    clip = built_in(**CLIP | {"resize": "sqcif"})
    file = write_stream(folder / name, clip, encoder, **options)
    text = f"source: {{path: {file}}}\nencoder: {{codec: copy}}"
    return first_point(text, f"decoder.concealment={method}")


@pytest.mark.parametrize(("codec", "method"), SYSTEMS)
def test_shortcuts_equal_plain_decoding(codec, method):
    check(*system(codec, method, "metrics=[psnr, ssim]"))


@pytest.mark.parametrize("method", ["library", "freeze", "copy", "best"])
@pytest.mark.parametrize("codec", SLICED)
def test_so_they_do_with_slices(codec, method):
    check(*system(codec, method, "source.resize=qcif", SLICED[codec]))


@pytest.mark.slow
@pytest.mark.parametrize("method", CONCEALMENTS)
@pytest.mark.parametrize("codec", ["h263", "h264", "vp9"])
def test_so_they_do_for_every_concealment(codec, method):
    check(*system(codec, method, *[SLICED[codec]] * (codec == "h264") if codec in SLICED else ()))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["freeze", "median", "best"])
@pytest.mark.parametrize("encoder", H263_ENCODERS)
def test_so_they_do_with_the_options_of_h263(encoder, method):
    changes = f"encoder={encoder}", "encoder.intra_period=8"
    check(*system("h263", method, *changes), trials=60)


@pytest.mark.parametrize("method", ["library", "freeze"])
@pytest.mark.parametrize("name", USERS_STREAMS)
def test_so_they_do_on_other_encoders_streams(tmp_path, name, method):
    check(*users_stream(tmp_path, name, method))


@pytest.mark.parametrize("name", ["closed.mkv", "av1.mp4"])
def test_a_decoder_that_holds_frames_is_not_taken_to_heal(tmp_path, name):
    """After heavy loss, these two may drop pictures that follow a whole key picture."""
    point, encoding, clip = users_stream(tmp_path, name, "library")
    assert encoding.streams[0].healing(point.settings.decoder) == Healing()
    check(point, encoding, clip, trials=60, seed=1)


@pytest.mark.parametrize("name", ["references.mp4", "h263.3gp"])
def test_and_with_our_concealment_there(tmp_path, name):
    check(*users_stream(tmp_path, name, "best"))


@pytest.mark.parametrize("method", ["freeze", "library", "copy"])
def test_vmaf_is_the_same_by_any_way(method):
    check(*system("h264", method, "metrics=vmaf", "source={frames: 20, resize: 98x96}"), trials=10)


def test_episodes_of_h263_are_decoded_in_lanes_too():
    point, encoding, clip = system("h263", "median")
    pipeline = Pipeline(point, encoding, clip)
    # Each trial loses one segment, so that each stretch between key pictures has many episodes.
    received = ReceivedStream(~np.eye(encoding.bitstream.segment_count, dtype=bool))
    found = pipeline.scorer.score(pipeline.payload, received).records
    assert (found == np.array([*plain_scores(pipeline, received, point, clip)])).all()


@pytest.mark.parametrize("method", ["freeze", "copy"])
@pytest.mark.parametrize("codec", ["h263", "hevc"])
def test_with_next_to_no_memory_the_scores_stay_the_same(monkeypatch, codec, method):
    for module in (clean_pictures, damage_memory, freeze_table):
        monkeypatch.setattr(module, "MAX_BYTES", 2000)
    check(*system(codec, method))


@pytest.fixture
def decoded(monkeypatch):
    """The excerpt of each trial that is decoded."""
    excerpts = []
    score = PreparedStream.score

    def counting(self, received, source, settings, metrics=(), excerpt=None):
        excerpts.extend([excerpt and excerpt.pictures] * received.trials)
        return score(self, received, source, settings, metrics, excerpt)

    monkeypatch.setattr(PreparedStream, "score", counting)
    return excerpts


def scored_with_losses(pipeline, *trials):
    arrived = np.array([~np.isin(range(40), lost) for lost in trials])
    return pipeline.scorer.score(pipeline.payload, ReceivedStream(arrived))


def test_only_new_damage_is_decoded_and_only_until_it_has_healed(decoded):
    pipeline = Pipeline(*system("h264", "library"))
    assert pipeline.scorer.clean
    decoded.clear()
    scored_with_losses(pipeline, [10], [10, 35], [10], [16])
    assert sorted(decoded, key=tuple) == [range(8, 16), range(8, 24), range(32, 40)]
    scored_with_losses(pipeline, [35], [16, 35])
    assert len(decoded) == 3


def test_a_decoder_that_reads_old_buffers_is_given_all_of_its_past(decoded):
    pipeline = Pipeline(*system("hevc", "library"))
    scored_with_losses(pipeline, [10, 26])
    assert decoded[-1] == range(32)


def test_the_memory_of_damage_keeps_to_its_bound(monkeypatch, decoded):
    monkeypatch.setattr(damage_memory, "MAX_BYTES", 2000)
    pipeline = Pipeline(*system("h264", "copy"))
    for lost in (1, 9, 17, 25, 25, 1):
        scored_with_losses(pipeline, [lost])
    starts = [excerpt.start for excerpt in decoded if excerpt]
    assert starts == [0, 8, 16, 24, 0]


def test_episodes_are_those_that_a_plain_walk_finds():
    random = np.random.default_rng(1)
    for _ in range(200):
        counts = random.integers(1, 4, 20)
        is_entry = random.random(20) < 0.3
        healing = Healing(int(random.integers(1, 4)), *(random.random(3) < 0.7))
        arrived = random.random((3, counts.sum())) > 0.08
        found = EpisodeFinder(counts, is_entry, healing).episodes(arrived)
        expected = [
            (row, *each)
            for row, flags in enumerate(arrived)
            for each in walked(np.split(flags, np.cumsum(counts)[:-1]), is_entry, healing)
        ]
        assert [(row, *episode[:3]) for row, episode in found] == expected


def walked(pictures, is_entry, healing):
    episodes = []
    start = 0
    is_open = False
    for number, flags in enumerate(pictures):
        if is_entry[number] and all(map(all, pictures[number:][: healing.settling_pictures])):
            start = number
            is_open = False
        if not flags.all():
            if not is_open:
                episodes.append([start, number, None])
            is_open = True
            partial = healing.forgets_before_partial_losses
            if not (partial if flags.any() else healing.forgets_before_whole_losses):
                episodes = [[0, episodes[0][1], None]]
        if is_open:
            episodes[-1][2] = number + 1
    return [(start, first if healing.is_causal else start, end) for start, first, end in episodes]
