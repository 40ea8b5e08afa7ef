"""What methods need, what codecs offer, and the checker between them."""

from typing import Literal

import pytest

from channel import features as link_features
from codec.base.features import Capability, Condition
from codec.registry import CODECS
from codec.resilience.concealment.base import Concealment
from jobs.base.errors import SweepError
from jobs.sweep.codec_table import codec_table
from jobs.sweep.families import FAMILIES
from jobs.sweep.settings import PointSettings
from tests.support.sweeps import plan_of, sweep_of

METHODS = [method for table in FAMILIES.values() for method in table.values()]
SECTIONS = [type(field.default) for field in PointSettings.model_fields.values()]

# A value other than the default for each plain key of the table, with whatever else it needs.
VALUES = {
    "encoder.sorted_references": "2; encoder.references=3",
    "encoder.rate_control": "fixed; encoder.bitrate=200k",
    "source.start": "1",
    "source.skip": "2",
    "source.duration": "1s",
    "encoder.temporal_layers": "2",
    "source.reference": "bikes",
    "encoder.qp": "20",
    "encoder.bitrate": "64k",
    "encoder.intra_period": "5",
    "transport.bitrate": "64k",
    "encoder.skip_pictures": "true; encoder.bitrate=64k",
    "encoder.search": "full",
    "encoder.mode_decision": "rope",
    "encoder.effort": "fast",
    "encoder.annexes": "[J]",
    "encoder.extended_header": "true",
    "encoder.overlap_hints": "false; encoder.annexes=[F]",
    "encoder.references": "2",
    "encoder.entropy": "erec",
    "encoder.options": "{a: 1}",
    "transport.loses": "macroblocks",
    "decoder.propagation": "false",
    "decoder.damaged": "decode",
    "decoder.salvage": "false; decoder.damaged=decode",
    "decoder.localise": "true; decoder.damaged=decode",
}
# What a method cannot do without.
REQUIRED = {"random": "rate=0.1", "cyclic": "rate=0.1", "plugin": "path=a.py"}


def test_the_link_uses_the_codecs_terms():
    terms = {name: value for name, value in vars(link_features).items() if name.isupper()}
    assert terms == {name: (Capability.__members__ | Condition.__members__)[name] for name in terms}


def test_every_term_is_of_use():
    ruled_out = [method.rules_out for method in METHODS]
    ruled_out += [each for kind in SECTIONS for each in getattr(kind, "key_rules_out", {}).values()]
    assert set().union(*ruled_out) == set(Condition)
    assert set().union(*(codec.offers for codec in CODECS.values())) == set(Capability)
    needs = [method.needs for method in METHODS]
    kinds = *SECTIONS, *METHODS
    needs += [each for kind in kinds for each in getattr(kind, "key_needs", {}).values()]
    assert set(Capability) <= set().union(*needs) <= {*Capability, *Condition}


def test_a_new_method_is_not_allowed_with_every_codec(monkeypatch):
    class Mine(Concealment):
        kind: Literal["mine"] = "mine"

        def conceal(self, receivers):
            raise NotImplementedError

    monkeypatch.setitem(FAMILIES["decoder.concealment"], "mine", Mine)
    assert sweep_of("decoder.concealment: mine").points
    message = "mine needs .* vp8 or vp9. With encoder.codec: av1, use freeze or library"
    with pytest.raises(SweepError, match=message):
        sweep_of("decoder.concealment: mine", "encoder.codec=av1")


def assignments_in(row):
    key, _, names = row.partition(": ")
    if not names:
        return [f"{key}={VALUES[key]}".split("; ")]
    around = ["descriptions.kind=polyphase"] * (key == "descriptions.recombine")
    around += ["network.delay=9ms", "playout.latency=1s"] * (key == "feedback")
    around += ["network.delay=9ms"] * (key == "congestion")
    around += ["decoder.concealment=copy"] * ("threads" in names or names == "error-tracking")
    return [
        [*around, f"{key}.kind={name}", *[f"{key}.{REQUIRED.get(name)}"] * (name in REQUIRED)]
        for name in names.split(", ")
    ]


@pytest.mark.parametrize(("row", "support"), codec_table(), ids=lambda value: str(value)[:40])
def test_the_table_says_what_a_sweep_is_allowed(row, support):
    for assignments in assignments_in(row):
        for codec, works in zip(CODECS, support, strict=True):
            text = f"encoder.codec: {codec}" + "\nencoder.codec.path: a.py" * (codec == "plugin")
            if works:
                assert sweep_of(text, *assignments).points
            else:
                with pytest.raises(SweepError, match=f"encoder.codec: {codec}"):
                    sweep_of(text, *assignments)


@pytest.mark.parametrize(("codec", "slices"), [("h263", 15), ("h264", 30)])
def test_the_headers_of_gobs_are_counted_on_the_codecs_own_grid(codec, slices):
    """At 480 lines, a GOB of H.263 has two rows of macroblocks. Each takes 45 bytes at least."""
    sweep = "source: {frames: 1, resize: 64x480, rate: 25}\ntransport.bitrate: 1k"
    with pytest.raises(SweepError, match=f"headers alone take {slices * 45 * 8 * 25 / 1000:.1f}k"):
        plan_of(sweep, f"encoder={{codec: {codec}, sync: gob}}")


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("encoder.sorted_references: 3", "needs encoder.references above 1"),
        ("encoder.rate_control: fixed", "needs encoder.bitrate or transport.bitrate"),
        ("encoder: {codec: vp8, bitrate: 90k, rate_control: fixed}", "not encoder.codec: vp8"),
        ("encoder: {search.criterion: ssd, mode_decision: threshold}", "absolute differences"),
        ("encoder: {entropy: partitioned-vlc, annexes: [D]}", "no words for the long vectors"),
        ("encoder.sync: {kind: rd, ber: 1e-4, adaptive: true, lagrange: 5}", "cannot act"),
        ("{encoder.references: 2, feedback: {kind: nack, go_back: true}}", "for one reference"),
    ],
)
def test_an_option_of_the_publications_acts_or_is_refused(sweep, message):
    with pytest.raises(SweepError, match=message):
        plan_of(sweep)
