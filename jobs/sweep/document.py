"""Splits a sweep file into its parts, and applies the changes given with `--set`."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from codec.registry import CODECS
from codec.video.image_sequence import files_of
from jobs.base.errors import SweepError
from jobs.base.location import is_uri, without_credentials
from jobs.sweep.layers import Layer, flatten, is_within, join, override
from jobs.sweep.patterns import expand_values, is_pattern, matches
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.text import parse_yaml, read_yaml

DEFAULT_SCHEME = "default"

# A key names a file if its last component is one of these.
_FILE_KEYS = {"path", "sent", "reference"}.union(*(codec.file_options for codec in CODECS.values()))
_OBJECTIVES = ("goal.maximise", "goal.minimise")

# Maps each swept key to the list of its values.
Axes = dict[str, list[Any]]


@dataclass
class Document:
    """A sweep as the user wrote it. Nothing is validated yet, and all of it fits in JSON."""

    name: str
    # Relative paths are resolved from this folder.
    folder: str
    # The settings that all points start from.
    base: Layer = field(default_factory=dict)
    # Each scheme is a named set of overrides to the base.
    schemes: dict[str, Layer] = field(default_factory=dict)
    axes: Axes = field(default_factory=dict)
    # The keys of `RunSettings`, which apply to the whole sweep.
    run: Layer = field(default_factory=dict)
    # The keys given on the command line. Each must take effect in at least one point.
    insisted: list[str] = field(default_factory=list)
    # This is False once file patterns are expanded, so that a cluster's head does not do it again.
    may_have_patterns: bool = True

    @property
    def scheme_keys(self) -> list[str]:
        """The keys that are swept inside a scheme, and not for the whole sweep."""
        keys = (key for scheme in self.schemes.values() for key in split_scheme(scheme)[1])
        return list(dict.fromkeys(keys))

    @property
    def swept_keys(self) -> list[str]:
        return [*self.axes, *self.scheme_keys]


def read_document(path: Path) -> Document:
    """Reads a sweep file. The sweep is named after the file."""
    if not path.is_file():
        raise SweepError(f"{path} is not a file.")
    data = read_yaml(path)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "does not hold keys and values"
        raise SweepError(f"{path} {found}. `simctl init quickstart` writes a sweep to start from.")
    return document_from(data, path.stem, path.absolute().parent)


def document_from(data: dict[str, Any], name: str, folder: Path) -> Document:
    """Splits parsed YAML into base settings, schemes, swept keys and run settings."""
    rest = dict(data)
    schemes = _parse_schemes(rest.pop("schemes", None))
    axes = _parse_axes(rest.pop("sweep", None))
    base = flatten(rest)
    run = {key: base.pop(key) for key in list(base) if _is_run_key(key)}
    return Document(name, str(folder), base, schemes, axes, run)


def _is_run_key(key: str) -> bool:
    return key.partition(".")[0] in RunSettings.model_fields


def _parse_schemes(data: Any) -> dict[str, Layer]:
    if data is not None and not isinstance(data, dict):
        raise SweepError("schemes needs a name for each scheme, such as schemes: {plain: {}}.")
    for name, overrides in (data or {}).items():
        if not isinstance(overrides, dict | None):
            raise SweepError(f"Scheme {name} needs keys and values, such as {{encoder.qp: 8}}.")
    return {str(name): flatten(overrides or {}) for name, overrides in (data or {}).items()}


def split_scheme(scheme: Layer) -> tuple[Layer, Axes]:
    """Returns a scheme's fixed overrides, and the keys that this scheme alone sweeps."""
    swept = {key: value for key, value in scheme.items() if is_within(key, "sweep")}
    overrides = {key: value for key, value in scheme.items() if key not in swept}
    axes: Axes = {}
    for key, values in swept.items():
        axes |= _parse_axes(values, key.partition(".")[2]) if values is not None else {}
    return overrides, axes


def expand_patterns(document: Document) -> Document:
    """Returns the document with each swept file pattern replaced by the files that it matches.

    Raises a SweepError for a pattern with `*` in a key that is not swept.
    """
    if not document.may_have_patterns:
        return document

    def expand_axes(axes: Axes) -> Axes:
        return {key: expand_values(values, key, document.folder) for key, values in axes.items()}

    schemes = {}
    for name, scheme in document.schemes.items():
        overrides, own_axes = split_scheme(scheme)
        swept = {f"sweep.{key}": values for key, values in expand_axes(own_axes).items()}
        schemes[name] = overrides | swept
    for layer in (document.base, *schemes.values()):
        for key, value in layer.items():
            if key.endswith(".path") and is_pattern(value, document.folder) and "*" in value:
                hint = " For one clip of numbered pictures, write im%d.png or im%04d.png."
                raise SweepError(
                    f"{key} is a pattern, which stands for several points. List it under sweep, "
                    f"as in --set 'sweep.{key}={without_credentials(value)}'."
                    + (hint if key == "source.path" else "")
                )
    return replace(
        document, axes=expand_axes(document.axes), schemes=schemes, may_have_patterns=False
    )


def _parse_axes(data: Any, key: str = "") -> Axes:
    """Flattens a `sweep` section into dotted keys, each with a list of values."""
    if not isinstance(data, dict):
        if not key and data is not None:
            raise SweepError("sweep needs keys with lists, such as channel.loss: [0, 0.1].")
        if key and data in (None, []):
            raise SweepError(f"sweep lists no value for {key}.")
        return {key: data if isinstance(data, list) else [data]} if key else {}
    axes: Axes = {}
    for name, inner in data.items():
        found = _parse_axes(inner, join(key, name))
        if duplicates := axes.keys() & found.keys():
            raise SweepError(f"{min(duplicates)} is given twice under sweep.")
        axes |= found
    return axes


def assign(document: Document, assignments: Sequence[str]) -> None:
    """Applies the KEY=VALUE arguments of `--set` to the document, in place. Values are YAML."""
    seen: set[str] = set()
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise SweepError(f"--set needs KEY=VALUE, not {assignment}.")
        if key in seen:
            raise SweepError(f"--set gives {key} twice.")
        seen.add(key)
        # A file name, a pattern or a bound may contain characters that YAML would take for syntax.
        value = (
            text
            if _names_existing_file(text, key) or text[:1] in ("*", ">")
            else parse_yaml(text, f"--set {key}")
        )
        change(document, key, value)


def change(document: Document, key: str, value: Any) -> None:
    """Sets one dotted key of the document, in place.

    The key may be a run setting, lie under `sweep` or `schemes`, or be a setting of the points. If
    that setting is swept, the new value replaces its list of values.
    """
    head, _, rest = key.partition(".")
    value = _absolute_paths(value, key)
    if _is_run_key(key):
        # A fixed number of trials and a stopping rule replace one another, and so do objectives.
        replaced = _OBJECTIVES if key in _OBJECTIVES and value is not None else ()
        kept = {
            name: setting
            for name, setting in document.run.items()
            if name not in (head, *replaced) and not is_within(name, key)
        }
        document.run = kept | flatten(value, key)
    elif key == "sweep":
        document.axes = _parse_axes(value)
    elif key == "schemes":
        document.schemes = _parse_schemes(value)
    elif head == "sweep" and value is None and rest in document.axes:
        del document.axes[rest]
    elif head == "sweep":
        document.axes |= _parse_axes(value, rest)
    elif head == "schemes":
        _assign_in_scheme(document, rest, value)
    elif key in document.axes:
        document.axes[key] = value if isinstance(value, list) and value else [value]
    else:
        layer = flatten(value, key)
        document.base = override(document.base, layer)
        document.axes |= {leaf: [layer[leaf]] for leaf in layer if leaf in document.axes}
        document.insisted += layer


def _assign_in_scheme(document: Document, key: str, value: Any) -> None:
    # A scheme's name may hold dots of its own.
    matching_schemes = [name for name in document.schemes if is_within(key, name)]
    name = max(matching_schemes, key=len) if matching_schemes else key.partition(".")[0]
    if key == name and value is None and matching_schemes:
        del document.schemes[name]
    elif key == name:
        document.schemes |= _parse_schemes({name: value})
    else:
        changes = flatten(value, key.removeprefix(name + "."))
        document.schemes[name] = override(document.schemes.get(name, {}), changes)


def _absolute_paths(value: Any, key: str) -> Any:
    """Makes paths and patterns absolute if they name files from the current folder.

    A path typed on the command line so refers to the current folder first, and to the sweep's
    folder otherwise.
    """
    if isinstance(value, dict):
        return {name: _absolute_paths(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_absolute_paths(item, key) for item in value]
    if _names_existing_file(value, key):
        return str(Path(value).absolute())
    is_local_pattern = (
        key.rpartition(".")[2] == "path" and is_pattern(value, ".") and not is_uri(value)
    )
    if is_local_pattern and matches(value, "."):
        return str(Path(glob.escape(str(Path.cwd())), Path(value).expanduser()))
    return value


def _names_existing_file(text: str | None, key: str) -> bool:
    return key.rpartition(".")[2] in _FILE_KEYS and bool(text and files_of(Path(text)))
