"""Sweeps as people write and save them."""

import pytest
from pydantic import BaseModel

from codec.resilience.descriptions.polyphase import Polyphase
from jobs.base.errors import SweepError
from jobs.sweep.document import read_document
from jobs.sweep.expansion import expand
from jobs.sweep.families import FAMILIES
from jobs.sweep.labels import labels_of, value_at
from jobs.sweep.layers import flatten
from jobs.sweep.settings import PointSettings
from jobs.sweep.validation import point_settings
from tests.support.sweeps import SMALL, plan_of, sweep_of


def only_point(text, *assignments):
    [(_, settings)] = sweep_of(text, *assignments).points
    return settings


def labels(sweep):
    return [(name, *labels_of(s, sweep.document.axes).values()) for name, s in sweep.points]


@pytest.mark.parametrize("key", FAMILIES)
def test_each_table_is_true(key):
    default = PointSettings(descriptions=Polyphase()) if "recombine" in key else PointSettings()
    assert value_at(default, key).kind == next(iter(FAMILIES[key]))
    for name, method in FAMILIES[key].items():
        assert method.model_fields["kind"].default == name
        assert issubclass(method, BaseModel) and method.__doc__
        assert all(f.description for option, f in method.model_fields.items() if option != "kind")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = SMALL.replace("plain", "schlicht_ä")
    (tmp_path / "s.yaml").write_bytes(text.replace("\n", newline).encode(encoding))
    assert expand(read_document(tmp_path / "s.yaml")).points == sweep_of(text).points


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"seed: 1\n# K\xf6ln", "line 2: not UTF-8"),
        (b"", "is empty"),
        (b"- a", "keys and values"),
        (b"a: \x01", "not text"),
        (b"#" * (2**20 + 1), "1 MiB"),
    ],
    ids=range(5),
)
def test_files_that_are_no_sweep(tmp_path, data, message):
    (tmp_path / "s.yaml").write_bytes(data)
    with pytest.raises(SweepError, match=message):
        read_document(tmp_path / "s.yaml")


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("channel.loss", "1e-3", 0.001),
        ("channel.loss", "7%", 0.07),
        ("channel.loss", "'10 %'", 0.1),
        ("channel.loss", ".5", 0.5),
        ("encoder.bitrate", "64k", 64000),
        ("encoder.bitrate", "1.5M", 1500000),
        ("encoder.bitrate", "28.8 kbit/s", 28800),
        ("encoder.qp", "010", 10),
        ("source.rate", "30000/1001", 30000 / 1001),
        ("encoder.annexes", "[j, DJ]", ("D", "J")),
        ("source.resize", "CIF", "352x288"),
    ],
)
def test_values_as_people_write_them(key, text, value):
    base = "channel: {kind: bernoulli, loss: 0}"
    assert value_at(only_point(base, f"{key}={text}"), key) == value


def test_trials_in_exponent_form():
    assert sweep_of("trials: 1e4").run.trials == 10_000


def test_every_default_may_be_written_out():
    settings = only_point("metrics: [psnr]\nrecord: trials\ndescriptions: {kind: single}")
    assert point_settings(flatten(settings.as_data())) == settings


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]\n" for i in range(1, 12)
)
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 40))
HUNDRED = list(range(100))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2", "line 2: seed is given twice"),
        ("encoder: {qp: 8}\nencoder.qp: 9", "encoder.qp is given twice"),
        ("sweep: {encoder: {qp: [8]}, encoder.qp: [9]}", "encoder.qp is given twice"),
        ("channel: {kind: bernoulli, loss: 10}", "channel.loss cannot be 10.*10% or 0.1"),
        ("channel: {kind: bernoulli, loss: 10}\nsweep: {channel.loss: [0]}", "cannot be 10"),
        ("channel: {kind: bernoulli, loss: .nan}", "takes a number"),
        ("channel: {kind: bernoulli, loss: [0, 0.1]}", "list them under sweep"),
        ("channel: bernoulli", "needs channel.loss"),
        ("channel: gilbrt", "Did you mean gilbert"),
        ("channel: {loss: 0.1}", "not an option of ideal.*bernoulli and gilbert"),
        ("channel: {kind: gilbert, loss: 0.9, burst: 2}", "burst of 9 or more"),
        ("encoder: {bitrat: 64k}", "encoder.bitrat is not a key. Did you mean bitrate"),
        ("concealment: copy", "Did you mean decoder.concealment"),
        ("encodr: {}", "Did you mean encoder"),
        ("encoder: {qp: {}}", "encoder.qp takes a single value"),
        ("encoder: {intra_period: 1e30}", "too large"),
        ("trails: 5", "Did you mean trials"),
        ("encoder: {bitrate: 64}", "Did you mean 64k"),
        ("encoder: {qp: 32}", "encoder.qp cannot be 32"),
        ("encoder: {qp: 8.5}", "encoder.qp cannot be 8.5"),
        ("encoder: {qp: true}", "takes a number"),
        ("encoder: {qp: 8}\ntransport: {bitrate: 64k}", "encoder.qp and transport.bitrate"),
        ("encoder: {skip_pictures: true}", "needs encoder.bitrate"),
        ("encoder: {sync: none}\ntransport: {packets: interleaved}", "nothing to interleave"),
        ("encoder: {intra_period: 1, intra_refresh: {kind: random, rate: 1}}", "cannot act"),
        ("encoder: {codec: mpeg2}", "h263"),
        ("transport: {mtu: 40}", "transport.mtu counts the 40 bytes"),
        ("transport: {framing: h223, mtu: 1500}", "to 261"),
        ("source: carphone", r"source: \{path: carphone\}"),
        ("trials: 0", "trials cannot be 0"),
        ("sweep: {seed: [1, 2]}", "whole sweep"),
        ("sweep: {encoder.qp: []}", "no value"),
        ("sweep: {encoder.qp: [8, 8.0]}", "same point twice"),
        ("sweep: {encoder.qp: [8], encoder: [{qp: 9}]}", "sets encoder.qp twice"),
        ("schemes: {a: {encoder.qp: 4}}\nsweep: {encoder.qp: [8]}", "also swept"),
        ("schemes: {a: {}, b: {encoder.qp: 0}}", "At scheme b"),
        ("schemes: [a, b]", "needs a name"),
        ("source:\n\tskip: 2", "line 2.*not tabs"),
        ("a: " + "[" * 50 + "]" * 50, "16 levels"),
        ("a: &a [*a]", "refers to nothing"),
        (BOMB, "100,000 values"),
        (CHAIN, "16 levels"),
        (f"sweep: {{a: {HUNDRED}, b: {HUNDRED}, c: {HUNDRED}}}", "1,000,000 points"),
        ("source: {frames: 1, resize: 2052x16}", "the largest is 2048x1152"),
        ("encoder: {annexes: [D, E]}", "lacks arithmetic coding"),
        ("encoder: {annexes: [none]}", "the choices are D, F, I"),
        ("encoder: {search: {range: 20}}", "needs D in encoder.annexes"),
        ("encoder: {annexes: [R], sync: none}", "keeps segments apart"),
        ("encoder: {effort: slow, mode_decision: threshold}", "weighs no bits"),
        ("encoder: {references: 51}", "less than or equal to 50"),
        ("encoder: {references: 2, intra_period: 2}", "references cannot act"),
        ("encoder: {overlap_hints: false}", "only with F"),
        ("source: {path: carfone}", "Did you mean carphone"),
        ("transport: {bitrate: 64k}", "headers alone take 97.1k"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_is_refused_by_name(text, message):
    with pytest.raises(SweepError, match=message):
        plan_of(text)


def test_schemes_times_swept_values():
    assert labels(sweep_of(SMALL)) == [(s, p) for s in ("plain", "refreshed") for p in (0.05, 0.3)]


def test_a_change_of_method_keeps_the_options_that_both_have():
    sweep = sweep_of(
        "channel: {kind: gilbert, loss: 0.1, burst: 3}\n"
        "sweep: {channel: [ideal, bernoulli, {burst: 5}]}"
    )
    texts = ["ideal", "bernoulli(loss=0.1)", "gilbert(loss=0.1, burst=5.0)"]
    assert labels(sweep) == [("default", text) for text in texts]


def test_anchors_merges_and_names_that_yaml_would_take_for_flags():
    sweep = sweep_of("schemes: {no: &a {encoder.qp: 5}, 1.0: {<<: *a, source.skip: 2}}")
    found = [(name, s.encoder.qp, s.source.skip) for name, s in sweep.points]
    assert found == [("no", 5, 1), ("1.0", 5, 2)]


@pytest.mark.parametrize(
    ("assignments", "expected"),
    [
        (["channel.loss=20%"], [("plain", 0.2), ("refreshed", 0.2)]),
        (["schemes={}", "sweep.channel.loss=[0, 1]"], [("default", 0), ("default", 1)]),
        (["schemes.plain=null", "channel={kind: gilbert, loss: 0, burst: 2}"], [("refreshed", 0)]),
        (
            ["sweep={}", "channel=ideal", "schemes.x.encoder.qp=3"],
            [("plain",), ("refreshed",), ("x",)],
        ),
    ],
)
def test_set(assignments, expected):
    assert labels(sweep_of(SMALL, *assignments)) == expected


def test_null_unsets_a_key():
    settings = only_point("transport: {bitrate: 1M}", "transport.bitrate=null", "encoder.qp=4")
    assert (settings.transport.bitrate, settings.encoder.qp) == (None, 4)


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        (["trials"], "KEY=VALUE"),
        (["seed=1", "seed=2"], "twice"),
        (["schemes={a: {encoder.qp: 4}}", "encoder.qp=9"], "would change nothing"),
    ],
)
def test_a_set_that_cannot_act_is_refused(assignments, message):
    with pytest.raises(SweepError, match=message):
        sweep_of(SMALL, *assignments)
