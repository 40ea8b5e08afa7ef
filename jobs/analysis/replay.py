"""Runs one trial of a result folder again, to get its pictures and its received stream.

A replay sees the same losses as the original, and decodes the bytes that arrived with none of a
sweep's shortcuts.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers
from codec.metrics.catalogue import PSNR, Metric
from codec.metrics.quality import LumaMeter
from codec.metrics.scores import Scores
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture
from codec.registry import CODECS
from codec.video.clip import Clip
from jobs.base.encodings import load_bitstream, save_bitstream
from jobs.base.errors import StoreError, SweepError
from jobs.base.location import Location
from jobs.store.coverage import ranges_of
from jobs.store.description import running_software
from jobs.store.manifest import Manifest, StoredPoint, find_point, read_manifest
from jobs.store.parts import TRIALS, Parts
from jobs.store.recheck import first_difference, stored_rows
from jobs.store.restoring import Restorer
from jobs.store.samples import Sample, read_samples
from jobs.store.streams import read_stream
from jobs.sweep.playout import Wait
from jobs.sweep.run_settings import Measures
from jobs.sweep.settings import PointSettings
from jobs.trials.call import ClosedLoop
from jobs.trials.encoding import Encoding, prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.point import Point
from jobs.trials.recipe import Recipe
from jobs.trials.runner import TrialRunner
from jobs.trials.scoring.calls import Timeline
from jobs.trials.scoring.scorer import ReplayedTrial

# A trial's number, or its rank by `psnr_y`. Of an even count, the median is the lower middle one.
Choice = int | Literal["worst", "median"]
QUANTILES = {"worst": 0.0, "median": 0.5}
_PSNR_TOLERANCE_DB = 1e-9


@dataclass(frozen=True)
class Replay:
    """One trial, ready to be run again. `point` is the id of its point."""

    point: str
    trial: int
    source: Clip
    settings: PointSettings
    # None if the folder has no row for this trial.
    stored_psnr_y: float | None
    # The input files that were read, such as the clip and a loss trace.
    inputs: list[Path]
    # The replayer's metric, ready to be measured.
    metric: Metric
    _pipeline: Pipeline
    # If this is given, a call under congestion control sends only so many of its first pictures.
    coded: int | None = None

    def viewing(self) -> ReplayedTrial:
        """Runs the trial again, and returns what was sent, received and displayed."""
        return self._pipeline.view(self.trial, self.coded)

    def shown(self) -> Iterator[DisplayedPicture]:
        """Runs the trial again, and yields each picture that is scored, with what was concealed."""
        return self.viewing().pictures

    @property
    def hides_stalls(self) -> bool:
        """Whether the scored pictures lack stalls that the viewer saw, as under `playout: wait`."""
        return isinstance(self.settings.playout, Wait)

    def new_meter(self) -> LumaMeter:
        """Returns a meter whose mean over the scored pictures is the `psnr_y` of the row."""
        return LumaMeter(self.source, self.settings.source.unscored)

    def watched(self, meter: LumaMeter, scored: bool) -> Iterator[DisplayedPicture]:
        """Yields what was on the screen in each frame period, or else the `scored` pictures.

        Either way, `meter` is given the scored pictures.
        """
        viewing = self.viewing()
        in_time = None if scored else viewing.pictures_in_time
        for shown in viewing.pictures:
            meter(shown.pixels)
            yield next(in_time) if in_time else shown

    def timeline(self) -> Timeline | None:
        """Runs the trial again, and returns its packets and times if it has a network."""
        if not self.settings.network:
            return None
        record = self._pipeline.replayed_call(self.trial, self.coded)
        return self._pipeline.call_scorer.timeline(record)

    def measured(self) -> tuple[Scores, Timeline | None]:
        """Runs the trial again, and returns its scores, by a sweep's shortcuts, and `timeline`."""
        pipeline = self._pipeline
        if timeline := self.timeline():
            return timeline.scores, timeline
        if self.settings.is_open_loop:
            scored = pipeline.run(range(self.trial, self.trial + 1))
        else:
            scored = pipeline.call_scorer.score([pipeline.replayed_call(self.trial)])
        return scored.scores or pipeline.scorer.clean, None

    @property
    def clean_scores(self) -> Scores | None:
        """The scores when nothing is lost, unless a controller makes each call's stream anew."""
        return None if self.settings.controller else self._pipeline.scorer.clean

    @property
    def closed_loop(self) -> ClosedLoop:
        """What runs any of the point's calls, without decoding them."""
        return self._pipeline.closed_loop

    def pictures(self) -> Iterator[Bytes]:
        """Runs the trial again, and yields each displayed picture as flat 4:2:0 samples."""
        return (shown.pixels for shown in self.shown())

    def holes(self, macroblocks: Integers) -> Flags:
        """Flags the luma pixels of a picture's concealed macroblocks, indexed [row, column]."""
        size = self.source.size
        # If even and odd columns are coded apart (two phases), a macroblock spans 32 columns.
        macroblock_width = 16 * self.settings.descriptions.phases
        concealed = np.zeros(
            (size.macroblocks.height, -(-size.width // macroblock_width)), np.bool_
        )
        concealed.flat[macroblocks] = True
        return concealed.repeat(16, axis=0).repeat(macroblock_width, axis=1)[
            : size.height, : size.width
        ]

    def differs(self, psnr_y: float) -> bool:
        """Returns whether this luma PSNR, in dB, disagrees with the trial's stored row, if any."""
        return (
            self.stored_psnr_y is not None and abs(self.stored_psnr_y - psnr_y) > _PSNR_TOLERANCE_DB
        )

    def stream(self) -> Bitstream:
        """Returns what the decoder got of the stream."""
        if self.settings.descriptions.count > 1:
            kind = self.settings.descriptions.kind
            raise SweepError(f"No one stream holds what arrived with descriptions: {kind}.")
        if self.settings.transport.loses_macroblocks:
            raise SweepError("No stream holds what arrived with transport.loses: macroblocks.")
        if not isinstance(self.settings.encoder.codec, str):
            raise SweepError("No file format holds what arrived with encoder.codec: plugin.")
        sent, received, *_ = self.viewing()
        return received.with_bit_errors(sent).only(received.arrived[0])


class Replayer:
    """Prepares replays of a folder's trials, and stays set up for the last point used."""

    def __init__(
        self,
        folder: Location,
        manifest: Manifest,
        inputs: Mapping[str, str],
        trust_plugins: bool = False,
        metric: Metric = PSNR,
    ) -> None:
        """`inputs` maps paths as written in the sweep to where those files are now."""
        self._folder = folder
        self._manifest = manifest
        # The sweep's other metrics may be slow, or need a library that this machine lacks.
        measures = Measures(() if metric == PSNR else (metric,))
        self._restorer = Restorer(folder, manifest, inputs, trust_plugins, measures)
        self._ready: tuple[Point, Encoding, Clip, Pipeline] | None = None

    def replay(self, stored: StoredPoint, choice: Choice, sample: Sample | None) -> Replay:
        """Returns the replay of the chosen trial of a point.

        `sample` holds the luma PSNR of the point's stored trials, or is None if it has none.
        Raises `StoreError` if other software made them, and this one does not agree.
        """
        trial = self._chosen(stored, choice, sample)
        if sample and sample.is_predicted:
            # The predictions can choose a trial, but it has no row to be held against.
            sample = None
        rows = sample.values[sample.trials == trial] if sample else np.empty(0)
        if not self._ready or self._ready[0].id != stored.point:
            self._ready = None
            self._ready = self._prepare(stored)
        point, encoding, clip, pipeline = self._ready
        if sample and self._manifest.software.differs_from(running_software(CODECS)):
            # A trial that met few losses may have the same row by chance, so the worst is run too.
            checked = [sample.ranked(0), trial] if len(rows) else [sample.ranked(0)]
            self._check_model(point, encoding, clip, ranges_of(np.array(checked)))
        psnr_y = float(rows[0]) if len(rows) else None
        inputs = self._restorer.planner.inputs.found.values()
        metric = next(iter(point.measures.metrics), PSNR)
        return Replay(
            stored.point, trial, clip, point.settings, psnr_y, list(inputs), metric, pipeline
        )

    def _check_model(
        self, point: Point, encoding: Encoding, clip: Clip, spans: list[range]
    ) -> None:
        """Raises `StoreError` unless this software gives the stored rows of these trials."""
        stored = stored_rows(Parts(self._folder / TRIALS), {point.id: spans})[point.id]
        runner = TrialRunner(replace(point, measures=Measures()), encoding, clip)
        if any(first_difference(stored, runner.rows(trials).columns) for trials in spans):
            raise self._other_model("its trials now come out differently")

    def _other_model(self, evidence: str) -> StoreError:
        return StoreError(
            f"{self._folder} cannot be replayed, for an earlier model of simctl or its libraries "
            f"made it: {evidence}. Its rows still stand. For replays, run the sweep into a new "
            "folder."
        )

    def _chosen(self, stored: StoredPoint, choice: Choice, sample: Sample | None) -> int:
        """Returns the number of the chosen trial, or raises `StoreError` if there is none."""
        if isinstance(choice, str):
            if not sample:
                raise StoreError(f"Point {stored.point} has no trials yet, so none is {choice}.")
            return sample.ranked(QUANTILES[choice])
        count = max(self._manifest.sweep.most_trials, int(sample.trials[-1]) + 1 if sample else 0)
        if not 0 <= choice < count:
            raise StoreError(f"There is no trial {choice}: they run from 0 to {count - 1}.")
        return choice

    def _prepare(self, stored: StoredPoint) -> tuple[Point, Encoding, Clip, Pipeline]:
        """Rebuilds a point's pipeline, from the folder's streams if it has them all."""
        kept = [stream for name in stored.streams if (stream := read_stream(self._folder, name))]
        has_streams = bool(kept) and len(kept) == len(stored.streams)
        point = self._restorer.point(stored, encodes=not has_streams)
        clip = self._restorer.planner.clip(point.source)
        parts = point.recipe.parts
        if point.recipe.clip_digest != stored.clip_digest:
            raise self._other_model(f"{point.settings.source.path} is now read differently")
        if has_streams and len(kept) == len(parts):
            for part, stream in zip(parts, kept, strict=True):
                part.check_stream(stream)
        else:
            kept = [self._encoded(part, clip) for part in parts]
        encoding = prepare(point.recipe, clip, kept)
        return point, encoding, clip, Pipeline(point, encoding, clip)

    def _encoded(self, part: Recipe, clip: Clip) -> Bitstream:
        """Returns a stream that the folder lacks, from the cache or else by encoding the clip."""
        bitstream = load_bitstream(part.key)
        if not bitstream:
            bitstream = part.encode(clip)
            save_bitstream(part.key, bitstream)
        return bitstream


def replay(
    folder: Location, point_id: str | None, choice: Choice, trust_plugins: bool = False
) -> Replay:
    """Returns the replay of one trial of the point whose id begins with `point_id`.

    If the folder has only one point, `point_id` may be None.
    """
    manifest = read_manifest(folder)
    stored = find_point(manifest, point_id, folder)
    sample = read_samples(folder, only=stored.point).get(stored.point)
    return Replayer(folder, manifest, {}, trust_plugins).replay(stored, choice, sample)
