"""Makes a folder's points again from its manifest, which may be someone else's."""

from collections.abc import Mapping
from pathlib import Path

from codec.video.image_sequence import files_of
from jobs.base.errors import SweepError
from jobs.planning.inputs import Inputs, sha256_of
from jobs.planning.plan import Planner
from jobs.plugins.options import PluginOptions
from jobs.plugins.script import Script
from jobs.store.manifest import Manifest, StoredPoint
from jobs.trials.point import Point


class StoredInputs(Inputs):
    """Each is where it was, or else under its name in the current folder.

    Its hash is checked before it is read. `known` says where some of them are now.
    """

    def __init__(self, manifest: Manifest, known: Mapping[str, str]) -> None:
        self._stored, copies = manifest.inputs, {}
        for written, stored in manifest.inputs.items():
            # A built-in clip's name, like a URI, is no absolute path.
            origin = Path(stored.origin)
            here = Path(origin.name).absolute()
            moved = origin.is_absolute() and not files_of(origin) and files_of(here)
            copies[written] = str(here) if moved else stored.origin
        super().__init__(".", copies | dict(known))

    def locate(self, written: str) -> Path:
        if written not in self.found:
            file, stored = super().locate(written), self._stored.get(written)
            # The first release did not list the files that encoder options read.
            if stored and sha256_of(file) != stored.sha256:
                del self.found[written]
                raise SweepError(f"{file} has changed since the sweep ran.")
        return self.found[written]


class Restorer:
    """It runs a plug-in only if this user has before, or else says `trust_plugins`."""

    def __init__(
        self, manifest: Manifest, inputs: Mapping[str, str], trust_plugins: bool = False
    ) -> None:
        self.planner = Planner(StoredInputs(manifest, inputs), manifest.sweep)
        self._trust_plugins = trust_plugins

    def point(self, stored: StoredPoint, encodes: bool = True) -> Point:
        """Without `encodes` its streams are at hand."""
        settings = stored.validated_settings()
        for method in (settings.channel, settings.decoder.concealment):
            if isinstance(method, PluginOptions) and not self._trust_plugins:
                self._refuse_if_new(method.path)
        return self.planner.point_named(stored.point, stored.scheme, settings, encodes)

    def _refuse_if_new(self, written: str) -> None:
        file = self.planner.inputs.locate(written)
        if not Script.read(written, file).has_run_before:
            raise SweepError(
                f"The plug-in {file} was not run, for you have never run or checked it. Read it, "
                "and if you trust it, give `simctl replay` or `simctl report` --trust-plugins "
                "(in Python, trust_plugins=True)."
            )
