"""One trial again, this time by plainly decoding the bytes that arrived."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats
from codec.metrics.quality import psnr
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture
from codec.video.clip import Clip
from jobs.base.errors import StoreError, SweepError
from jobs.base.location import Location
from jobs.base.versions import results_version
from jobs.store.encodings import load_bitstream, save_bitstream
from jobs.store.manifest import Manifest, StoredPoint, find_point, read_manifest
from jobs.store.restoring import Restorer
from jobs.store.samples import Sample, read_samples
from jobs.store.streams import read_stream
from jobs.sweep.settings import PointSettings
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline, Viewing
from jobs.trials.recipe import Recipe

logger = logging.getLogger(__name__)

# By `psnr_y`. Of an even count, the median is the lower of the middle two.
Choice = int | Literal["worst", "median"]
_SHARES = {"worst": 0.0, "median": 0.5}
_SAME_DECIBELS = 1e-9


@dataclass(frozen=True)
class Replay:
    point: str
    trial: int
    source: Clip
    settings: PointSettings
    # None if the folder has no row for this trial.
    stored_psnr_y: float | None
    inputs: list[Path]
    _pipeline: Pipeline

    def viewing(self) -> Viewing:
        """Runs the trial again."""
        return self._pipeline.view(self.trial)

    def shown(self) -> Iterator[DisplayedPicture]:
        return self.viewing().pictures

    def pictures(self) -> Iterator[Bytes]:
        """What the viewer saw."""
        return (shown.pixels for shown in self.shown())

    def clean_psnr_y(self) -> Floats:
        """Each picture's, had nothing been lost."""
        return psnr(self._pipeline.clean_scores().errors[0, :, 0] / self.source.size.area)

    def holes(self, shown: DisplayedPicture) -> Flags:
        """Which of a picture's luma pixels were concealed, indexed [row, column]."""
        size, method = self.source.size, self.settings.descriptions
        wide = 16 * method.phases
        cells = np.zeros((size.macroblocks.height, -(-size.width // wide)), np.bool_)
        cells.flat[shown.concealed] = True
        return cells.repeat(16, axis=0).repeat(wide, axis=1)[: size.height, : size.width]

    def differs(self, psnr_y: float) -> bool:
        """Whether pictures that score this are not those of the trial's row."""
        return self.stored_psnr_y is not None and abs(self.stored_psnr_y - psnr_y) > _SAME_DECIBELS

    def stream(self) -> tuple[Bitstream, list[bytes | None]]:
        """Returns the stream that was sent, and the bytes of each picture that the decoder got."""
        if self.settings.descriptions.count > 1:
            kind = self.settings.descriptions.kind
            raise SweepError(f"No one stream holds what arrived with descriptions: {kind}.")
        if self.settings.transport.loses_macroblocks:
            raise SweepError("No stream holds what arrived with transport.loses: macroblocks.")
        payload, received, _ = self.viewing()
        sent = payload.streams[0].bitstream
        return sent, received.bytes_of(sent)


class Replayer:
    """Replays any of a folder's trials. It keeps the last point ready."""

    def __init__(
        self,
        folder: Location,
        manifest: Manifest,
        inputs: Mapping[str, str],
        trust_plugins: bool = False,
    ) -> None:
        """`inputs` says where some of the sweep's files are now."""
        self._folder, self._manifest = folder, manifest
        self._restorer = Restorer(manifest, inputs, trust_plugins)
        self._ready: tuple[str, Clip, PointSettings, Pipeline] | None = None

    def replay(self, stored: StoredPoint, choice: Choice, sample: Sample | None) -> Replay:
        trial = self._chosen(stored, choice, sample)
        rows = sample.values[sample.trials == trial] if sample else np.empty(0)
        if not self._ready or self._ready[0] != stored.point:
            self._ready = None
            self._ready = (stored.point, *self._prepare(stored))
        _, clip, settings, pipeline = self._ready
        psnr_y = float(rows[0]) if len(rows) else None
        inputs = self._restorer.planner.inputs.found.values()
        return Replay(stored.point, trial, clip, settings, psnr_y, list(inputs), pipeline)

    def _chosen(self, stored: StoredPoint, choice: Choice, sample: Sample | None) -> int:
        if isinstance(choice, str):
            if not sample:
                raise StoreError(f"Point {stored.point} has no trials yet, so none is {choice}.")
            return sample.ranked(_SHARES[choice])
        count = max(self._manifest.sweep.most_trials, int(sample.trials[-1]) + 1 if sample else 0)
        if not 0 <= choice < count:
            raise StoreError(f"There is no trial {choice}: they run from 0 to {count - 1}.")
        return choice

    def _prepare(self, stored: StoredPoint) -> tuple[Clip, PointSettings, Pipeline]:
        kept = [stream for name in stored.streams if (stream := read_stream(self._folder, name))]
        has_streams = bool(kept) and len(kept) == len(stored.streams)
        point = self._restorer.point(stored, encodes=not has_streams)
        clip, parts = self._restorer.planner.clip(point.settings.source), point.recipe.parts
        if point.recipe.clip_digest != stored.clip_digest:
            logger.warning(
                "simctl or PyAV reads %s differently than when the sweep ran, so a replay may "
                "differ from its row, or fail. Run the sweep into a new folder.",
                point.settings.source.path,
            )
        if has_streams and len(kept) == len(parts):
            for part, stream in zip(parts, kept, strict=True):
                part.check_stream(stream)
        else:
            kept = [self._encoded(part, clip) for part in parts]
        return clip, point.settings, Pipeline(point, prepare(point.recipe, clip, kept), clip)

    def _encoded(self, part: Recipe, clip: Clip) -> Bitstream:
        if self._manifest.code_version != results_version():
            message = "%s lacks its streams, and another version made them: a replay may differ."
            logger.warning(message, self._folder)
        if not (bitstream := load_bitstream(part.key)):
            save_bitstream(part.key, bitstream := part.encode(clip))
        return bitstream


def replay(
    folder: Location, point_id: str | None, choice: Choice, trust_plugins: bool = False
) -> Replay:
    """A folder of one point needs no `point_id`."""
    manifest = read_manifest(folder)
    stored = find_point(manifest, point_id, folder)
    sample = read_samples(folder, only=stored.point).get(stored.point)
    return Replayer(folder, manifest, {}, trust_plugins).replay(stored, choice, sample)
