"""Puts swept keys and their values into words with units, for axes, titles and sentences."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from codec.base.duration import Duration
from jobs.analysis.comparison.overview import Overview
from jobs.sweep.labels import column_name
from jobs.sweep.layers import flatten
from simctl.tables import label


class Unit(NamedTuple):
    name: str = ""
    # A key's value times this is in that unit.
    factor: float = 1


class Term(NamedTuple):
    """How a key is spoken of."""

    words: str
    unit: Unit = Unit()
    # The value, with its unit, goes between the braces. Without a phrase it follows the words.
    phrase: str = ""


_PERCENT, _KBPS, _MS, _PICTURES = Unit("%", 100), Unit("kbit/s", 1e-3), Unit("ms"), Unit("pictures")
_TERMS = {
    "kbps_wire": Term("rate on the wire", Unit("kbit/s")),
    "kbps_source": Term("source rate", Unit("kbit/s")),
    "source.path": Term("clip", phrase="{}"),
    "source.resize": Term("picture size", phrase="{}"),
    "source.duration": Term("duration", Unit("s", 1e-3)),
    "source.frames": Term("length", _PICTURES, "{}"),
    "source.skip": Term("picture step", phrase="one picture in {}"),
    "source.rate": Term("picture rate", Unit("pictures/s"), "{}"),
    "encoder.codec": Term("codec", phrase="{}"),
    "encoder.bitrate": Term("video bit rate", _KBPS, "{} of video"),
    "encoder.qp": Term("quantiser", phrase="QP {}"),
    "encoder.intra_period": Term("intra period", _PICTURES),
    "encoder.intra_refresh.rate": Term("intra refresh rate", _PERCENT, "{} intra refresh"),
    "encoder.references": Term("reference memory", _PICTURES),
    "encoder.search": Term("motion search", phrase="{} search"),
    "encoder.mode_decision.loss": Term("assumed packet loss", _PERCENT, "{} assumed loss"),
    "encoder.mode_decision.ber": Term("assumed bit error rate"),
    "encoder.mode_decision.kappa": Term("error model's weight κ", phrase="κ = {}"),
    "encoder.sync.count": Term("slice count", phrase="{} slices"),
    "encoder.sync.every": Term("marker spacing"),
    "descriptions.drop": Term("dropped descriptions"),
    "transport.bitrate": Term("total bit rate", _KBPS, "{}"),
    "transport.mtu": Term("MTU", Unit("bytes")),
    "transport.fec.k": Term("FEC data length k", phrase="k = {}"),
    "transport.fec.n": Term("FEC group length n", phrase="n = {}"),
    "transport.fec.overhead": Term("FEC overhead", _PERCENT, "{} FEC"),
    "transport.fec.rate": Term("code rate"),
    "transport.fec.timeout": Term("FEC timeout", _MS),
    "channel": Term("channel", phrase="{}"),
    "channel.loss": Term("packet loss", _PERCENT, "{} loss"),
    "channel.bad_loss": Term("loss in the bad state", _PERCENT, "{} loss in the bad state"),
    "channel.good_loss": Term("loss in the good state", _PERCENT, "{} loss in the good state"),
    "channel.burst": Term("mean burst", phrase="bursts of {}"),
    "channel.ber": Term("bit error rate", phrase="BER {}"),
    "channel.ebn0": Term("Eb/N0", Unit("dB")),
    "channel.doppler": Term("Doppler frequency", Unit("Hz"), "{} Doppler"),
    "channel.path": Term("loss trace", phrase="{}"),
    "channel.preset": Term("channel preset", phrase="{}"),
    "network.delay": Term("one-way delay", _MS, "{} one way"),
    "network.jitter": Term("jitter", _MS, "{} jitter"),
    "network.capacity": Term("capacity", _KBPS, "{} capacity"),
    "network.capacity.path": Term("capacity trace", phrase="{}"),
    "network.return_loss": Term("loss on the way back", _PERCENT, "{} loss on the way back"),
    "network.competing": Term("competing flows"),
    "congestion": Term("congestion control", phrase="{}"),
    "congestion.start": Term("starting rate", _KBPS),
    "congestion.min": Term("lowest rate", _KBPS),
    "congestion.max": Term("highest rate", _KBPS),
    "feedback.kappa": Term("feedback's weight κ", phrase="feedback's κ = {}"),
    "feedback.delay": Term("feedback delay", _PICTURES),
    "feedback.deadline": Term("retransmission deadline", _PICTURES),
    "feedback.loss": Term("feedback loss", _PERCENT),
    "feedback.history": Term("retransmission history", _MS),
    "feedback.nack_interval": Term("NACK interval", _MS),
    "feedback.keyframe_gap": Term("key picture gap", _MS),
    "feedback.keyframe_interval": Term("key request interval", _MS),
    "feedback.keyframe_timeout": Term("key picture timeout", _MS),
    "playout.latency": Term("play-out latency", _MS, "{} latency"),
    "playout.buffer": Term("jitter buffer", _MS, "{} buffer"),
    "playout.scored_after": Term("scoring delay", _MS),
    "decoder.concealment": Term("concealment", phrase="{} concealment"),
}
# The sections that a key's other words make plain, and so are left out of them.
_IMPLIED = ("encoder", "transport", "decoder", "network")
_SPELLINGS = {"fec": "FEC", "aqm": "AQM", "playout": "play-out"}
# The unit of a bare number, by the `kind` of the method that the key belongs to.
_UNITS_OF_KINDS = {
    "channel.burst": {"gilbert": "packets", "gilbert-elliott": "bits"},
    "encoder.sync.every": {"bits": "bits", "macroblocks": "macroblocks"},
}
# A key that takes a time or something else has its times stored as they are written.
_TIME = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,12})?)(m?s)")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def dotted(overview: Overview, column: str) -> str:
    """Returns the swept key, such as `channel.loss`, that has this column."""
    return next((key for key in overview.manifest.swept_keys if column_name(key) == column), column)


def _term(key: str) -> Term:
    """Returns a key's term. One that is not listed, as a plug-in's argument, is made from the key.

    >>> _term("transport.fec.min_parity").words, _term("congestion.kind").words
    ('FEC min parity', 'congestion control')
    """
    key = key.removesuffix(".kind")
    section, _, rest = key.partition(".")
    names = column_name(rest if rest and section in _IMPLIED else key).split("_")
    return _TERMS.get(key) or Term(" ".join(_SPELLINGS.get(name, name) for name in names))


def _unit_in(overview: Overview, key: str, column: str) -> Unit | None:
    """Returns the unit of a key for which it depends on the values, or on their method."""
    points = [point for point in overview.manifest.points if point.labels.get(column) is not None]
    if points and all(_TIME.fullmatch(str(point.labels[column])) for point in points):
        return _MS
    if key not in _UNITS_OF_KINDS:
        return None
    kinds = {flatten(point.settings).get(f"{key.rpartition('.')[0]}.kind") for point in points}
    return Unit(_UNITS_OF_KINDS[key].get(str(kinds.pop()), "")) if len(kinds) == 1 else None


def term_of(overview: Overview, column: str) -> Term:
    """Returns a column's term. Where two swept keys would read alike, each is spelled out."""
    key = dotted(overview, column)
    term = _term(key)
    others = (_term(other).words for other in overview.manifest.swept_keys if other != key)
    if term.words in others:
        term = Term(column.replace("_", " "), term.unit)
    return term._replace(unit=_unit_in(overview, key, column) or term.unit)


def positions(overview: Overview, column: str) -> dict[Any, float]:
    """Returns a column's values in the unit of its axis, or nothing if some are not quantities."""
    values = {row[column] for row in overview.rows} - {None}
    if all(map(is_number, values)):
        factor = term_of(overview, column).unit.factor
        return {value: value * factor for value in values}
    are_times = all(_TIME.fullmatch(str(value)) for value in values)
    return {value: float(Duration.parse(value)) for value in values if are_times}


def words(overview: Overview, column: str) -> str:
    """Returns a swept key's words alone, such as `packet loss`, for a sentence."""
    return term_of(overview, column).words


def axis_label(overview: Overview, column: str) -> str:
    """Returns a swept key's words with their unit, such as `packet loss (%)`."""
    term = term_of(overview, column)
    return f"{term.words} ({term.unit.name})" if term.unit.name else term.words


def short_name(overview: Overview, column: str, value: Any) -> Any:
    """Returns a swept path's file name, if that tells it from the others, and else the value."""
    if not (column.endswith("_path") and isinstance(value, str)):
        return value
    name = PurePath(value).name
    alike = {row[column] for row in overview.rows if PurePath(row.get(column) or "").name == name}
    return name if len(alike) <= 1 else value


def with_unit(overview: Overview, column: str, value: Any) -> str:
    """Returns a swept value alone, such as `5 %` or `cellular-weak`."""
    if time := _TIME.fullmatch(str(value)):
        return " ".join(time.groups())
    if not is_number(value):
        return label(short_name(overview, column, value))
    unit = term_of(overview, column).unit
    name = "picture" if (value, unit) == (1, _PICTURES) else unit.name
    return f"{label(value * unit.factor)} {name}".rstrip()


def described(overview: Overview, columns: Sequence[str], values: Sequence[Any]) -> str:
    """Returns these columns' values as phrases, as in `5 % loss, 200 ms latency, k = 8`.

    A key that only other schemes sweep is left out.
    """
    parts = []
    for column, value in zip(columns, values, strict=True):
        term = term_of(overview, column)
        if value is not None:
            shown = with_unit(overview, column, value)
            parts.append(term.phrase.format(shown) if term.phrase else f"{term.words} {shown}")
        elif column not in overview.scheme_keys:
            parts.append(f"{term.words} not set")
    return ", ".join(parts)
