"""A sweep's plan: its inputs read and checked, its points identified, their encodings shared."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from channel.models.base import Channel, Process
from channel.models.pattern import RecordedErrors
from channel.models.trace import Recording
from channel.transmission import picture_bits
from codec.descriptions.base import Several
from codec.errors import VideoError
from codec.h263.formats import grid_for
from codec.video.clip import Clip
from codec.video.size import Size
from codec.video.source import SourceSettings, load_clip
from jobs.errors import SweepError
from jobs.inputs import Inputs
from jobs.sweep.expansion import Sweep
from jobs.sweep.settings import PointSettings
from jobs.trials.point import Point, point_id
from jobs.trials.recipe import Recipe

# A start code, its header, and a row of skipped macroblocks.
_FEWEST_SEGMENT_BYTES = 5


class _ClipFacts(NamedTuple):
    digest: str
    size: Size
    rate: Fraction
    pictures: int


class Planner:
    """Makes points. It holds one clip in memory, and reads any other again when asked."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._facts: dict[SourceSettings, _ClipFacts] = {}
        self._held: tuple[SourceSettings, Clip] | None = None
        self._channels: dict[Channel, tuple[Process, str]] = {}
        self._ids: set[str] = set()

    def point(self, scheme: str, settings: PointSettings, seed: int) -> Point:
        if settings.source not in self._facts:
            self.clip(settings.source)
        facts = self._facts[settings.source]
        _check_codable(settings, facts)
        if settings.channel not in self._channels:
            process = settings.channel.open(self.inputs.locate)
            self._channels[settings.channel] = process, process.identity()
        process, identity = self._channels[settings.channel]
        name = point_id(settings, seed, facts.digest, identity)
        # Two points may do just the same. Each still gets an id, and a row in the summary.
        while name in self._ids:
            name = point_id(settings, seed, name)
        self._ids.add(name)
        recipe = Recipe.of(facts.digest, facts.size, settings, process)
        return Point(name, scheme, settings, seed, recipe, process)

    def clip(self, source: SourceSettings) -> Clip:
        if self._held is None or self._held[0] != source:
            self._held = None
            clip = load_clip(self.inputs.locate(source.path), source)
            facts = _ClipFacts(clip.digest(), clip.size, clip.rate, len(clip.pictures))
            if self._facts.setdefault(source, facts) != facts:
                raise VideoError(f"{source.path} changed while the sweep was running.")
            self._held = source, clip
        return self._held[1]

    def descriptions(self) -> Iterator[str]:
        """How each input was understood."""
        for source, clip in self._facts.items():
            yield (
                f"{source.path}: {clip.pictures} pictures of {clip.size} "
                f"at {float(clip.rate):.4g} a second"
            )
        for process, _ in self._channels.values():
            if isinstance(process, Recording | RecordedErrors):
                yield str(process)


def _check_codable(settings: PointSettings, clip: _ClipFacts) -> None:
    size, subframes, method = clip.size, clip.pictures, settings.descriptions
    if isinstance(method, Several):
        counts = [len(method.pictures_of(loop, clip.pictures)) for loop in range(method.loops)]
        if not all(counts):
            raise SweepError(f"descriptions: {method.kind} needs more than one picture.")
        size, subframes = method.subframe_size(size), sum(counts) * method.per_loop
    try:
        grid = grid_for(size)
    except VideoError as error:
        raise SweepError(f"{settings.source.path}: {error}") from None
    transport = settings.transport
    if not transport.bitrate or settings.encoder.skip_pictures:
        return
    segments = len(set(settings.encoder.sync.segments(grid)))
    least = float(clip.rate * picture_bits(transport, [(8 * _FEWEST_SEGMENT_BYTES,)] * segments))
    least *= subframes / clip.pictures
    if transport.bitrate <= least:
        raise SweepError(
            f"transport.bitrate is {transport.bitrate / 1000:g}k, but headers alone take "
            f"{least / 1000:.1f}k at {float(clip.rate):.4g} pictures a second. Raise it, send "
            "fewer packets (transport.packets), or keep fewer pictures (source.skip)."
        )


@dataclass(frozen=True)
class Plan:
    sweep: Sweep
    points: list[Point]
    planner: Planner

    @property
    def encodings(self) -> int:
        return len({part.key for point in self.points for part in point.recipe.parts})


def make_plan(sweep: Sweep, inputs: Inputs | None = None) -> Plan:
    planner = Planner(inputs or Inputs(sweep.document.folder))
    points = [planner.point(scheme, settings, sweep.run.seed) for scheme, settings in sweep.points]
    return Plan(sweep, points, planner)
