"""Rebuilds runnable points from a result folder's manifest, for replay and verification.

The folder may be someone else's, so input files are checked against their stored hashes, and
unknown plug-ins are not run without consent.
"""

from collections.abc import Mapping
from pathlib import Path

from codec.video.image_sequence import files_of
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.planning.inputs import Inputs, sha256_of
from jobs.planning.plan import Planner
from jobs.plugins.from_python import name_in
from jobs.store.folder import kept_plugin
from jobs.store.manifest import Manifest, StoredPoint
from jobs.sweep.run_settings import Measures
from jobs.trials.point import Point


class StoredInputs(Inputs):
    """Finds the input files that a manifest lists: clips, traces and plug-ins.

    Each file is looked for where it was when the sweep ran, and then under its name in the current
    folder. A plug-in from Python is in the result `folder`. `known` overrides all that: it maps
    paths as written in the sweep to where the files are now.
    """

    def __init__(self, folder: Location, manifest: Manifest, known: Mapping[str, str]) -> None:
        self._stored = manifest.inputs
        locations = {}
        for written, stored in manifest.inputs.items():
            # A built-in clip's name or a URI is no absolute path, so it never counts as moved.
            origin = Path(stored.origin)
            in_current_folder = Path(origin.name).absolute()
            moved = origin.is_absolute() and not files_of(origin) and files_of(in_current_folder)
            locations[written] = str(in_current_folder) if moved else stored.origin
            if name_in(written):
                locations[written] = str(kept_plugin(folder, written))
        super().__init__(".", locations | dict(known))

    def locate(self, written: str) -> Path:
        """Returns the file for a path as written in the sweep. Raises if the file has changed."""
        if written not in self.found:
            file, stored = super().locate(written), self._stored.get(written)
            if stored and sha256_of(file) != stored.sha256:
                del self.found[written]
                raise SweepError(f"{file} has changed since the sweep ran.")
        return self.found[written]


class Restorer:
    """Turns a manifest's stored points back into points that can be run.

    `inputs` says where some of the sweep's files are now. A plug-in is loaded only if this user has
    run or checked it before, or if `trust_plugins` is set. `measures` replaces those of the sweep.
    """

    def __init__(
        self,
        folder: Location,
        manifest: Manifest,
        inputs: Mapping[str, str],
        trust_plugins: bool = False,
        measures: Measures | None = None,
    ) -> None:
        self.planner = Planner(StoredInputs(folder, manifest, inputs), manifest.sweep)
        self._trust_plugins = trust_plugins
        self._measures = measures or manifest.sweep.measures

    def point(self, stored: StoredPoint, encodes: bool = True) -> Point:
        """Returns the runnable point for `stored`.

        Pass `encodes=False` if its streams are already available. Files that only the encoder needs
        are then not read.
        """
        settings = stored.validated_settings()
        for plugin in () if self._trust_plugins else (*settings.plugins, *self._measures.plugins):
            self._refuse_if_new(plugin.path)
        return self.planner.point_with_id(
            stored.point, stored.scheme, settings, encodes, self._measures
        )

    def _refuse_if_new(self, written: str) -> None:
        """Raises `SweepError` if this user has never run or checked the plug-in at this path."""
        file = self.planner.inputs.locate(written)
        if not self.planner.inputs.script(written).has_run_before:
            raise SweepError(
                f"The plug-in {file} was not run, for you have never run or checked it. Read it, "
                "and if you trust it, give `simctl replay` or `simctl report` --trust-plugins "
                "(in Python, trust_plugins=True)."
            )
