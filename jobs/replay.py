"""One trial again, this time by plainly decoding the bytes that arrived."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pyarrow.compute as pc

from codec.arrays import Bytes, Flags, Integers
from codec.bitstream import Bitstream
from codec.decoder.parsed_stream import ParsedStream
from codec.decoder.plain import decode_plainly
from codec.descriptions.base import Several
from codec.feedback.base import Reporting
from codec.video.clip import Clip
from jobs.errors import StoreError, SweepError
from jobs.inputs import Inputs
from jobs.location import Location
from jobs.plan import Planner
from jobs.store.encodings import load_bitstream
from jobs.store.manifest import Manifest, StoredPoint, read_manifest
from jobs.store.parts import read_parts
from jobs.sweep.layers import flatten
from jobs.sweep.settings import PointSettings
from jobs.sweep.validation import point_settings, suggestion
from jobs.trials.closed_loop import ClosedLoop
from jobs.trials.described import DescribedTrials
from jobs.trials.encoding import prepare
from jobs.versions import results_version

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Replay(ABC):
    source: Clip
    settings: PointSettings
    # None if the folder has no row for this trial.
    stored_psnr_y: float | None
    inputs: list[Path]

    @property
    @abstractmethod
    def received(self) -> list[bytes | None]:
        """For each picture, the bytes that arrived; None where the encoder skipped it."""

    @abstractmethod
    def pictures(self) -> Iterator[Bytes]:
        """What the viewer saw."""


@dataclass(frozen=True)
class DescribedReplay(Replay):
    trials: DescribedTrials
    trial: int

    @property
    def received(self) -> list[bytes | None]:
        kind = self.settings.descriptions.kind
        raise SweepError(f"No one stream holds what arrived with descriptions: {kind}.")

    def pictures(self) -> Iterator[Bytes]:
        return self.trials.shown(self.trial)


@dataclass(frozen=True)
class StreamReplay(Replay):
    bitstream: Bitstream
    # A flag for each segment, or for each macroblock if those are what is lost.
    arrived: Flags
    # The bits that arrive wrong, counted from the start of the stream.
    flips: Integers

    @property
    def received(self) -> list[bytes | None]:
        if self.settings.transport.loses_macroblocks:
            raise SweepError("No stream holds what arrived with transport.loses: macroblocks.")
        return self.bitstream.flipped(self.flips).surviving(self.arrived)

    def pictures(self) -> Iterator[Bytes]:
        """The two idealisations need the whole stream; all else is plain."""
        decoder, by_macroblock = self.settings.decoder, self.settings.transport.loses_macroblocks
        if by_macroblock or not decoder.propagation:
            return ParsedStream(self.bitstream).shown(
                self.arrived, decoder, by_macroblock, self.flips
            )
        decoding = decode_plainly(self.received, self.bitstream.format, decoder, settled=True)
        return (shown.pixels for shown in decoding)


def replay(folder: Location, point_id: str, trial: int) -> Replay:
    manifest = read_manifest(folder)
    stored = _find_point(manifest, point_id, folder)
    stored_psnr = _stored_psnr(folder, stored, trial)
    if stored_psnr is None and not 0 <= trial < manifest.sweep.trials:
        raise StoreError(
            f"There is no trial {trial}: they run from 0 to {manifest.sweep.trials - 1}."
        )
    if manifest.code_version != results_version():
        logger.warning("%s was made by another version of the code: the replay may differ.", folder)
    planner = Planner(_inputs(manifest))
    settings = point_settings(flatten(stored.settings))
    point = planner.point(stored.scheme, settings, manifest.sweep.seed)
    for written, digest in planner.inputs.hashes().items():
        if digest != manifest.inputs[written].sha256:
            raise SweepError(f"{planner.inputs.locate(written)} has changed since the sweep ran.")
    clip = planner.clip(settings.source)
    made = [load_bitstream(part.key) or part.encode(clip) for part in point.recipe.parts]
    facts = (clip, settings, stored_psnr, [*planner.inputs.found.values()])
    if isinstance(settings.descriptions, Several):
        return DescribedReplay(
            *facts, DescribedTrials(point, prepare(point.recipe, clip, made), clip), trial
        )
    if isinstance(settings.feedback, Reporting):
        loop = ClosedLoop(point, prepare(point.recipe, clip, made), clip)
        [(_, call)] = loop.calls(range(trial, trial + 1))
        call.finish()
        return StreamReplay(*facts, *call.transcript())
    received = point.receive(point.transmission(made[0]), range(trial, trial + 1))
    return StreamReplay(*facts, made[0], received.arrived[0], received.flips[0])


def _find_point(manifest: Manifest, prefix: str, folder: Location) -> StoredPoint:
    matching = [point for point in manifest.points if point.point.startswith(prefix)]
    if len(matching) == 1:
        return matching[0]
    hint = suggestion(prefix, (point.point for point in manifest.points))
    found = (
        f"{len(matching)} points that begin with {prefix}." if matching else f"no point {prefix}."
    )
    raise StoreError(f"{folder} has {found}{hint} `simctl summary` lists them.")


def _inputs(manifest: Manifest) -> Inputs:
    """Where each input was, or else a file of its name in the current folder."""
    copies = {}
    for written, stored in manifest.inputs.items():
        # A built-in clip's name, like a URI, is no absolute path.
        origin = Path(stored.origin)
        here = Path(origin.name).absolute()
        moved = origin.is_absolute() and not origin.is_file() and here.is_file()
        copies[written] = str(here) if moved else stored.origin
    return Inputs(".", copies)


def _stored_psnr(folder: Location, point: StoredPoint, trial: int) -> float | None:
    if not 0 <= trial < 2**63:
        return None
    for table in read_parts(folder, ["point", "trial", "psnr_y"]):
        row = table.filter(
            pc.and_(pc.equal(table["point"], point.point), pc.equal(table["trial"], trial))
        )
        if len(row):
            return float(row["psnr_y"][0].as_py())
    return None
