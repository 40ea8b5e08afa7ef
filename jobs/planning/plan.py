"""Plans a sweep: reads and checks its inputs, identifies its points, and finds their encodings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

from pydantic import ValidationError

from channel.capacity_traces.reader import read_capacity
from channel.capacity_traces.table import TableOptions
from channel.capacity_traces.trace import CapacityTrace
from channel.fec.base import NoFec
from channel.models.base import Channel, Process
from channel.models.gemodel import GeModel
from channel.models.ideal import Ideal
from channel.models.pattern import RecordedErrors
from channel.models.trace import Recording
from channel.network.rules import NS_PER_MS
from codec.base.duration import Duration
from codec.base.errors import VideoError
from codec.metrics.catalogue import VMAF, VMAF_CAVEAT
from codec.metrics.vmaf import vmaf_versions
from codec.registry import STREAM_CODECS
from codec.resilience.concealment.freeze import Freeze
from codec.streams import load_source
from codec.user_stream.clip import CodedClip
from codec.video.clip import Clip
from codec.video.source import SourceSettings
from jobs.base.errors import PluginError, SweepError
from jobs.planning.fit import check_adaptive_encoder, check_against_clip
from jobs.planning.identity import point_id
from jobs.planning.inputs import Inputs
from jobs.planning.network_checks import (
    check_network,
    check_reports,
    check_table_keys,
    note_idle_keys,
)
from jobs.planning.prediction_checks import check_predictions
from jobs.planning.receiver_checks import (
    check_receiver,
    concealment_obstacle,
    note_different_receivers,
)
from jobs.planning.transport_streams import TransportStreams, with_default_framing
from jobs.plugins.options import with_plugins_loaded
from jobs.sweep.expansion import Sweep
from jobs.sweep.network import CapacityFile
from jobs.sweep.playout import Wait
from jobs.sweep.run_settings import Measures, RunSettings
from jobs.sweep.settings import PointSettings
from jobs.trials.clip_facts import ClipFacts
from jobs.trials.point import Point
from jobs.trials.predictions.choice import predictions_of, why_plain
from jobs.trials.recipe import Recipe
from jobs.trials.repair_share import StreamPilot, repair_share

logger = logging.getLogger(__name__)

# From fewer bursts than this, a trace's loss rate is uncertain by more than a third, at 95 %.
_BURSTS_FOR_A_FIT = 30


class Planner:
    """Builds points from their settings. It keeps one clip in memory, and rereads any other."""

    def __init__(self, inputs: Inputs, run: RunSettings) -> None:
        self.inputs = inputs
        self._run = run
        self._facts: dict[SourceSettings, ClipFacts] = {}
        self._loaded_clip: tuple[SourceSettings, Clip] | None = None
        # Each channel's random process, and the text that identifies its behaviour.
        self._channels: dict[Channel, tuple[Process, str]] = {}
        self.capacities: dict[CapacityFile, CapacityTrace] = {}
        self._transport_streams = TransportStreams(inputs.locate)
        self._ids: set[str] = set()
        self._loaded_measures: dict[Measures, Measures] = {}

    def point(self, scheme: str, settings: PointSettings) -> Point:
        """Builds a point, and gives it an id that no other point of this planner has."""
        point = self.point_with_id("", scheme, self.with_defaults(settings))
        _, link = self._channels[point.settings.channel]
        if point.settings.transport.multiplex:
            # The clip's digest covers only the file's video.
            link += self.inputs.hash_of(settings.source.path)
        name = point_id(point, self.inputs.hash_of, link)
        # Two points may behave identically. Each still gets its own id and row in the summary, by
        # hashing again with the colliding id as salt.
        while name in self._ids:
            name = point_id(point, self.inputs.hash_of, name)
        self._ids.add(name)
        return replace(point, id=name)

    def with_defaults(self, settings: PointSettings) -> PointSettings:
        """Fills in the defaults that depend on what the point's stream turns out to be."""
        with _naming_bad_transport():
            settings = with_default_framing(settings, self.facts(settings.source_in_use))
        trace = self._capacity_trace(settings)
        if trace and settings.network and isinstance(playout := settings.playout, Wait):
            delay = Duration(
                settings.network.delay + round(trace.delay_quantile_ns(0.5) / NS_PER_MS)
            )
            settings = settings.model_copy(update={"playout": playout.over(delay)})
        return self._with_default_receiver(settings)

    def _with_default_receiver(self, settings: PointSettings) -> PointSettings:
        """Makes `freeze` the default receiver if the stream turns out to allow no concealment."""
        decoder = settings.decoder
        if not (decoder.has_default_concealment and decoder.concealment.is_in_loop):
            return settings
        with_files = with_option_files(settings, self.inputs)
        if not concealment_obstacle(with_files, self.facts(settings.source_in_use)):
            return settings
        return settings.model_copy(update={"decoder": decoder.defaulting_to(Freeze())})

    def point_with_id(
        self,
        name: str,
        scheme: str,
        settings: PointSettings,
        encodes: bool = True,
        measures: Measures | None = None,
    ) -> Point:
        """Builds a point whose id is `name`, after checking its settings against its clip.

        `encodes` is False if the point's streams exist already. Files that only the encoder needs
        are then not read. `measures` replaces those of the sweep.
        """
        wanted = measures or self._run.measures
        if wanted not in self._loaded_measures:
            self._loaded_measures[wanted] = wanted.loaded(self.inputs.script)
        measures = self._loaded_measures[wanted]
        settings = with_plugins_loaded(settings, self.inputs.script)
        check_reports(settings)
        facts = self.facts(settings.source_in_use)
        if encodes:
            settings = with_option_files(settings, self.inputs)
        settings = with_payload_headers(settings, facts)
        settings = self._transport_streams.filled_in(settings, facts, self.clip)
        check_against_clip(settings, facts, measures, encodes)
        if settings.channel not in self._channels:
            process = settings.channel.open(self.inputs.locate)
            self._channels[settings.channel] = process, process.identity()
        process, _ = self._channels[settings.channel]
        check_receiver(settings, facts, encodes)
        trace = self._capacity_trace(settings)
        if settings.network:
            check_network(settings, facts, trace)
        recipe, share, failure = _planned_encoding(settings, facts, process, trace)
        if settings.controller:
            check_adaptive_encoder(settings, recipe)
        seed = self._run.seed
        return Point(name, scheme, settings, seed, recipe, process, measures, trace, share, failure)

    def _capacity_trace(self, settings: PointSettings) -> CapacityTrace | None:
        """Returns the trace that a point's network names, if any, reading it the first time."""
        file = settings.network and settings.network.capacity
        if not isinstance(file, CapacityFile):
            return None
        if file not in self.capacities:
            options = TableOptions(**{key: getattr(file, key) for key in TableOptions._fields})
            path = self.inputs.locate(file.path)
            self.capacities[file] = read_capacity(path, file.path, file.format, options)
        return self.capacities[file]

    def facts(self, source: SourceSettings) -> ClipFacts:
        """Returns a clip's digest, size, frame rate and length, loading it the first time."""
        if source not in self._facts:
            self.clip(source)
        return self._facts[source]

    def clip(self, source: SourceSettings) -> Clip:
        """Returns a source's clip. Raises a VideoError if it has changed since its first read."""
        if self._loaded_clip is None or self._loaded_clip[0] != source:
            self.release_clip()
            clip = load_source(source, self.inputs.locate)
            facts = ClipFacts(
                clip.digest(),
                clip.size,
                clip.frame_rate,
                len(clip.pictures),
                clip.source_bitrate,
                clip.facts if isinstance(clip, CodedClip) else None,
                clip.display,
            )
            if self._facts.setdefault(source, facts) != facts:
                raise VideoError(f"{source.path} changed while the sweep was running.")
            self._loaded_clip = source, clip
        return self._loaded_clip[1]

    def release_clip(self) -> None:
        """Frees the memory of the loaded clip."""
        self._loaded_clip = None

    def descriptions(self) -> Iterator[str]:
        """Yields lines that tell the user how each clip and channel input was interpreted."""
        yield from dict.fromkeys(_clip_description(*pair) for pair in self._facts.items())
        yield from dict.fromkeys(self._transport_streams.descriptions)
        yield from dict.fromkeys(map(str, self.capacities.values()))
        for process, _ in self._channels.values():
            if isinstance(process, Recording | RecordedErrors | GeModel):
                yield str(process)
            if isinstance(process, Recording):
                yield from _fit_description(process)


def _planned_encoding(
    settings: PointSettings, clip: ClipFacts, channel: Process, trace: CapacityTrace | None
) -> tuple[Recipe, float, str]:
    """Returns a point's recipe, its `repair_share`, and the error of any plug-in that these ran.

    Such an error must not stop the other points, so this one gets a recipe that needs neither its
    channel nor its FEC, and fails when its trials begin.
    """
    try:
        share = repair_share(settings, clip, channel, trace)
        recipe = Recipe.of(clip, settings, channel, share)
    except PluginError as error:
        transport = settings.transport.model_copy(update={"fec": NoFec()})
        plain = settings.model_copy(update={"transport": transport})
        return Recipe.of(clip, plain, Ideal()), 0, str(error)
    if settings.transport.bitrate and settings.transport.fec.is_adaptive:
        recipe = replace(recipe, pilot=StreamPilot(settings, clip, channel, trace, share))
    return recipe, share, ""


def _fit_description(trace: Recording) -> Iterator[str]:
    """Yields the model that fits a trace, and a line for each reason not to rely on it."""
    fitted = trace.fitted_gilbert()
    yield (
        f"{trace.name} is fitted by channel: "
        f"{{kind: gilbert, loss: {fitted.loss:g}, burst: {fitted.burst:.10g}}}"
    )
    if 0 < trace.bursts < _BURSTS_FOR_A_FIT:
        yield (
            f"{trace.name} has too few bursts of loss ({trace.bursts}) for that model to be more "
            "than a guess: also try a higher loss and a longer burst"
        )
    if longest := trace.unlikely_burst():
        yield (
            f"{trace.name} has a burst of {longest:,} losses, which that model would "
            "hardly ever make: it understates outages and stalls"
        )


def _clip_description(source: SourceSettings, clip: ClipFacts) -> str:
    text = (
        f"{source.path}: {clip.pictures} pictures of {clip.size} "
        f"at {float(clip.frame_rate):.4g} a second"
    )
    if not (stream := clip.stream):
        return text
    return (
        f"{text}, sent as they are: {stream.family} at {stream.bitrate / 1000:.1f} kbit/s, "
        f"{'with' if stream.has_b_pictures else 'no'} B pictures, "
        f"key pictures: {stream.key_pictures}, slices a picture: "
        f"{stream.segments / clip.pictures:.3g}; scored against "
        f"{source.reference or 'their clean decode'}"
        + (f", but for the first {count}" if (count := stream.incomplete_pictures) else "")
    )


def with_payload_headers(settings: PointSettings, clip: ClipFacts) -> PointSettings:
    """Returns the settings with a framing that knows the RTP payload headers of their codec."""
    codec = STREAM_CODECS[clip.codec_under(settings.encoder.codec_name)]
    headers = codec.payload_headers(settings.encoder.temporal_layers)
    with _naming_bad_transport():
        return settings.model_copy(update={"transport": settings.transport.for_codec(headers)})


@contextmanager
def _naming_bad_transport() -> Iterator[None]:
    """Makes a SweepError of a `transport` section that is found wanting only for its stream."""
    try:
        yield
    except ValidationError as error:
        raise SweepError(error.errors()[0]["msg"].removeprefix("Value error, ") + ".") from None


def with_option_files(settings: PointSettings, inputs: Inputs) -> PointSettings:
    """Returns the settings with the files that `encoder.options` name loaded.

    It warns of each option that is ignored because it would write a file.
    """
    _, input_files, output_files = settings.encoder.options_by_role
    for name in output_files:
        logger.warning(
            "encoder.options.%s is left out: it would write a file, and a sweep writes only to "
            "its result folder and the cache.",
            name,
        )
    if not input_files:
        return settings
    files = {name: inputs.locate(path) for name, path in input_files.items()}
    options = settings.encoder.options.with_files(files)
    encoder = settings.encoder.model_copy(update={"options": options})
    return settings.model_copy(update={"encoder": encoder})


@dataclass(frozen=True)
class Plan:
    """A sweep with its points, and the planner that can load their clips."""

    sweep: Sweep
    points: list[Point]
    planner: Planner
    # The model and the library's version, for each metric that has them.
    metric_models: dict[str, dict[str, str]] = field(default_factory=dict)

    @cached_property
    def predicted_points(self) -> list[Point]:
        """What stands for the predictions of each point that gets any."""
        run = self.sweep.run
        wanted = self.points if run.predictions else []
        return [predictions_of(point) for point in wanted if not why_plain(point, run.is_thrifty)]

    @property
    def encodings(self) -> int:
        """The number of distinct streams to encode.

        A recipe is everything that determines an encoding, and each of its parts is one bitstream.
        """
        points = self.points + self.predicted_points
        return len({part.key for point in points for part in point.recipe.parts})


def make_plan(sweep: Sweep, inputs: Inputs | None = None) -> Plan:
    """Reads the sweep's inputs and builds all its points. Nothing is encoded yet."""
    models = {}
    if VMAF in sweep.run.measured:
        models[VMAF.name] = vmaf_versions()
        logger.warning(VMAF_CAVEAT)
    planner = Planner(inputs or Inputs(sweep.document.folder), sweep.run)
    points = [planner.point(scheme, settings) for scheme, settings in sweep.points]
    check_table_keys(planner.capacities)
    note_idle_keys(point.settings for point in points)
    note_different_receivers(point.settings for point in points)
    check_predictions(sweep.run, points)
    return Plan(sweep, points, planner, models)
