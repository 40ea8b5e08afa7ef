"""A sweep's plan: its inputs read and checked, its points identified, their encodings shared."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

from channel.models.base import Channel, Process
from channel.models.gemodel import GeModel
from channel.models.pattern import RecordedErrors
from channel.models.trace import Recording
from codec.base.errors import VideoError
from codec.video.clip import Clip
from codec.video.source import SourceSettings, load_clip
from jobs.planning.fit import check_fit
from jobs.planning.identity import point_id
from jobs.planning.inputs import Inputs
from jobs.plugins.concealment import ConcealmentPlugin
from jobs.sweep.expansion import Sweep
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts
from jobs.trials.point import Point
from jobs.trials.recipe import Recipe

logger = logging.getLogger(__name__)


class Planner:
    """Makes points. It holds one clip in memory, and reads any other again when asked."""

    def __init__(self, inputs: Inputs, run: RunSettings) -> None:
        self.inputs, self._run = inputs, run
        self._facts: dict[SourceSettings, ClipFacts] = {}
        self._held: tuple[SourceSettings, Clip] | None = None
        self._channels: dict[Channel, tuple[Process, str]] = {}
        self._ids: set[str] = set()

    def point(self, scheme: str, settings: PointSettings) -> Point:
        """A point of a sweep, with an id of its own."""
        point = self.point_named("", scheme, settings)
        name = point_id(point, self.inputs.hash_of, self._channels[settings.channel][1])
        # Two points may do just the same. Each still gets an id, and a row in the summary.
        while name in self._ids:
            name = point_id(point, self.inputs.hash_of, name)
        self._ids.add(name)
        return replace(point, id=name)

    def point_named(
        self, name: str, scheme: str, settings: PointSettings, encodes: bool = True
    ) -> Point:
        """Without `encodes` its streams are at hand, and what only an encoder needs is not read."""
        settings, facts = with_plugin_loaded(settings, self.inputs), self.facts(settings.source)
        if encodes:
            settings = with_option_files(settings, self.inputs)
        check_fit(settings, facts, self._run.measures, encodes)
        if settings.channel not in self._channels:
            process = settings.channel.open(self.inputs.locate)
            self._channels[settings.channel] = process, process.identity()
        process, _ = self._channels[settings.channel]
        recipe = Recipe.of(facts, settings, process)
        return Point(name, scheme, settings, self._run.seed, recipe, process, self._run.measures)

    def facts(self, source: SourceSettings) -> ClipFacts:
        if source not in self._facts:
            self.clip(source)
        return self._facts[source]

    def clip(self, source: SourceSettings) -> Clip:
        if self._held is None or self._held[0] != source:
            self.release_clip()
            clip = load_clip(self.inputs.locate(source.path), source)
            facts = ClipFacts(
                clip.digest(), clip.size, clip.frame_rate, len(clip.pictures), clip.source_bitrate
            )
            if self._facts.setdefault(source, facts) != facts:
                raise VideoError(f"{source.path} changed while the sweep was running.")
            self._held = source, clip
        return self._held[1]

    def release_clip(self) -> None:
        self._held = None

    def descriptions(self) -> Iterator[str]:
        """How each input was understood."""
        for source, clip in self._facts.items():
            yield (
                f"{source.path}: {clip.pictures} pictures of {clip.size} "
                f"at {float(clip.frame_rate):.4g} a second"
            )
        for process, _ in self._channels.values():
            if isinstance(process, Recording | RecordedErrors | GeModel):
                yield str(process)
            if isinstance(process, Recording):
                fitted = process.fitted_gilbert()
                yield (
                    f"{process.name} is fitted by channel: "
                    f"{{kind: gilbert, loss: {fitted.loss:g}, burst: {fitted.burst:.10g}}}"
                )


def with_plugin_loaded(settings: PointSettings, inputs: Inputs) -> PointSettings:
    if not isinstance(plugin := settings.decoder.concealment, ConcealmentPlugin):
        return settings
    decoder = settings.decoder.model_copy(update={"concealment": plugin.loaded(inputs.locate)})
    return settings.model_copy(update={"decoder": decoder})


def with_option_files(settings: PointSettings, inputs: Inputs) -> PointSettings:
    """Loads the files that `encoder.options` read, and says which options are left out."""
    _, reading, left_out = settings.encoder.sorted_options
    for name in left_out:
        logger.warning(
            "encoder.options.%s is left out: it would write a file, and a sweep writes only to "
            "its result folder and the cache.",
            name,
        )
    if not reading:
        return settings
    files = {name: inputs.locate(path) for name, path in reading.items()}
    options = settings.encoder.options.with_files(files)
    encoder = settings.encoder.model_copy(update={"options": options})
    return settings.model_copy(update={"encoder": encoder})


@dataclass(frozen=True)
class Plan:
    sweep: Sweep
    points: list[Point]
    planner: Planner

    @property
    def encodings(self) -> int:
        return len({part.key for point in self.points for part in point.recipe.parts})


def make_plan(sweep: Sweep, inputs: Inputs | None = None) -> Plan:
    planner = Planner(inputs or Inputs(sweep.document.folder), sweep.run)
    points = [planner.point(scheme, settings) for scheme, settings in sweep.points]
    return Plan(sweep, points, planner)
