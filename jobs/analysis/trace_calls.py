"""How many separate calls a trace holds: its length, over the stretch that one trial meets."""

import math
from collections.abc import Iterator
from dataclasses import replace

from channel.fec.erasure import Erasure
from channel.models.pattern import Pattern, RecordedErrors
from channel.models.trace import Recording, Trace
from jobs.base.errors import USER_ERRORS
from jobs.base.location import is_uri
from jobs.planning.plan import Plan, Planner
from jobs.store.manifest import Manifest, StoredPoint
from jobs.store.restoring import StoredInputs
from jobs.sweep.settings import PointSettings
from jobs.trials.encoding import encode_descriptions
from jobs.trials.point import Point

# To stay quick, `check` encodes only so many luma pixels of a clip: 108 pictures at 720p.
_MOST_PIXELS = 10**8


def call_length(settings: PointSettings, pictures: int, packets: float, bits: float) -> float:
    """In a trace's packets or a pattern's bits, from a trial's `packets_sent` and `bits_sent`."""
    transport = settings.transport
    if settings.channel.flips_bits:
        return bits
    if not isinstance(fec := transport.fec, Erasure):
        return packets
    spans = max(pictures - transport.protect_first, 1) if transport.flush else 1
    return packets + spans * math.ceil(packets / spans / fec.k) * (fec.n - fec.k)


class StoredTraces:
    """The traces of a folder's points."""

    def __init__(self, manifest: Manifest) -> None:
        self._inputs = StoredInputs(manifest, {})
        self._lengths: dict[Trace | Pattern, float] = {}

    def calls(self, point: StoredPoint, packets: float, bits: float) -> float:
        """Infinite if the point has no trace, and NaN if its length is unknown."""
        if not point.trace:
            return math.inf
        settings = point.validated_settings()
        assert isinstance(settings.channel, Trace | Pattern)
        pictures = point.pictures or settings.source.frames or 1
        length = point.trace_length or self._length_of_file(settings.channel)
        return length / max(call_length(settings, pictures, packets, bits), 1)

    def _length_of_file(self, channel: Trace | Pattern) -> float:
        """The first release did not store it. A summary downloads nothing to learn it."""
        if channel not in self._lengths:
            self._lengths[channel] = math.nan
            try:
                process = None if is_uri(channel.path) else channel.open(self._inputs.locate)
            except (*USER_ERRORS, OSError):
                process = None
            if isinstance(process, Recording | RecordedErrors):
                self._lengths[channel] = process.length
        return self._lengths[channel]


def calls_in_plan(plan: Plan) -> Iterator[tuple[Recording | RecordedErrors, float]]:
    """Each trace, with about how long the longest call is that meets it.

    That takes an encoding, so for each scheme and clip the first point stands for all.
    """
    measured: dict[object, float] = {}
    longest: dict[Recording | RecordedErrors, float] = {}
    for point in plan.points:
        if isinstance(trace := point.channel, Recording | RecordedErrors):
            kind = point.scheme, point.settings.source, type(trace)
            if kind not in measured:
                measured[kind] = _measured_call(point, plan.planner)
            longest[trace] = max(longest.get(trace, 1), measured[kind])
    yield from longest.items()


def _measured_call(point: Point, planner: Planner) -> float:
    clip = planner.clip(point.settings.source)
    count = max(_MOST_PIXELS // clip.size.area, point.settings.transport.protect_first + 8)
    start = replace(clip, pictures=clip.pictures[:count])
    streams = encode_descriptions(point.recipe, start)
    sent, scale = list(map(point.transmission, streams)), len(clip.pictures) / len(start.pictures)
    packets = scale * sum(each.exposed_packets for each in sent)
    bits = scale * sum(each.exposed_bits for each in sent)
    return call_length(point.settings, len(clip.pictures), packets, bits)
