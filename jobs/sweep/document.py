"""A sweep as written, in its parts, and the changes that `--set` makes to it."""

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
from jobs.sweep.patterns import is_pattern, matches, with_matches
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.text import parse_yaml, read_yaml

DEFAULT_SCHEME = "default"

# The last words of the keys that name files.
_FILE_KEYS = {"path", "sent"}.union(*(codec.file_options for codec in CODECS.values()))

# Swept keys, with their values.
Axes = dict[str, list[Any]]


@dataclass
class Document:
    """Nothing here is validated yet, and all of it can be written as JSON."""

    name: str
    # Relative paths start here.
    folder: str
    base: Layer = field(default_factory=dict)
    schemes: dict[str, Layer] = field(default_factory=dict)
    axes: Axes = field(default_factory=dict)
    run: Layer = field(default_factory=dict)
    # Keys given on the command line, each of which must reach some point.
    insisted: list[str] = field(default_factory=list)
    # False once they have been replaced by their files, which a cluster's head must not do again.
    may_have_patterns: bool = True

    @property
    def scheme_keys(self) -> list[str]:
        """Those that some scheme sweeps by itself."""
        keys = (key for scheme in self.schemes.values() for key in split_scheme(scheme)[1])
        return list(dict.fromkeys(keys))

    @property
    def swept_keys(self) -> list[str]:
        return [*self.axes, *self.scheme_keys]


def read_document(path: Path) -> Document:
    if not path.is_file():
        raise SweepError(f"{path} is not a file.")
    data = read_yaml(path)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "does not hold keys and values"
        raise SweepError(f"{path} {found}. `simctl init quickstart` writes a sweep to start from.")
    return document_from(data, path.stem, path.absolute().parent)


def document_from(data: dict[str, Any], name: str, folder: Path) -> Document:
    rest = dict(data)
    schemes, axes = _schemes(rest.pop("schemes", None)), _axes(rest.pop("sweep", None))
    base = flatten(rest)
    run = {key: base.pop(key) for key in list(base) if _is_for_run(key)}
    return Document(name, str(folder), base, schemes, axes, run)


def _is_for_run(key: str) -> bool:
    return key.partition(".")[0] in RunSettings.model_fields


def _schemes(data: Any) -> dict[str, Layer]:
    if data is not None and not isinstance(data, dict):
        raise SweepError("schemes needs a name for each scheme, such as schemes: {plain: {}}.")
    for name, overrides in (data or {}).items():
        if not isinstance(overrides, dict | None):
            raise SweepError(f"Scheme {name} needs keys and values, such as {{encoder.qp: 8}}.")
    return {str(name): flatten(overrides or {}) for name, overrides in (data or {}).items()}


def split_scheme(scheme: Layer) -> tuple[Layer, Axes]:
    """Its overrides, and the keys that it alone sweeps."""
    own = {key: value for key, value in scheme.items() if is_within(key, "sweep")}
    overrides = {key: value for key, value in scheme.items() if key not in own}
    axes: Axes = {}
    for key, values in own.items():
        axes |= _axes(values, key.partition(".")[2]) if values is not None else {}
    return overrides, axes


def without_patterns(document: Document) -> Document:
    """Each swept pattern is replaced by the files that it matches now."""
    if not document.may_have_patterns:
        return document

    def matched(axes: Axes) -> Axes:
        return {key: with_matches(values, key, document.folder) for key, values in axes.items()}

    schemes = {}
    for name, scheme in document.schemes.items():
        overrides, own = split_scheme(scheme)
        swept = {f"sweep.{key}": values for key, values in matched(own).items()}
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
    return replace(document, axes=matched(document.axes), schemes=schemes, may_have_patterns=False)


def _axes(data: Any, key: str = "") -> Axes:
    if not isinstance(data, dict):
        if not key and data is not None:
            raise SweepError("sweep needs keys with lists, such as channel.loss: [0, 0.1].")
        if key and data in (None, []):
            raise SweepError(f"sweep lists no value for {key}.")
        return {key: data if isinstance(data, list) else [data]} if key else {}
    axes: Axes = {}
    for name, inner in data.items():
        found = _axes(inner, join(key, name))
        if twice := axes.keys() & found.keys():
            raise SweepError(f"{min(twice)} is given twice under sweep.")
        axes |= found
    return axes


def assign(document: Document, assignments: Sequence[str]) -> None:
    """Applies KEY=VALUE texts. The value is YAML."""
    seen: set[str] = set()
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise SweepError(f"--set needs KEY=VALUE, not {assignment}.")
        if key in seen:
            raise SweepError(f"--set gives {key} twice.")
        seen.add(key)
        # A file's name may hold what YAML takes for syntax.
        value = text if _is_file(text, key) or text[:1] == "*" else parse_yaml(text, f"--set {key}")
        change(document, key, value)


def change(document: Document, key: str, value: Any) -> None:
    (head, _, rest), value = key.partition("."), _anchor_paths(value, key)
    if _is_for_run(key):
        # A count of trials and a rule for stopping replace one another.
        kept = {k: v for k, v in document.run.items() if k != head and not is_within(k, key)}
        document.run = kept | flatten(value, key)
    elif key == "sweep":
        document.axes = _axes(value)
    elif key == "schemes":
        document.schemes = _schemes(value)
    elif head == "sweep" and value is None and rest in document.axes:
        del document.axes[rest]
    elif head == "sweep":
        document.axes |= _axes(value, rest)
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
    known = [name for name in document.schemes if is_within(key, name)]
    name = max(known, key=len) if known else key.partition(".")[0]
    if key == name and value is None and known:
        del document.schemes[name]
    elif key == name:
        document.schemes |= _schemes({name: value})
    else:
        changes = flatten(value, key.removeprefix(name + "."))
        document.schemes[name] = override(document.schemes.get(name, {}), changes)


def _anchor_paths(value: Any, key: str) -> Any:
    """A path typed on the command line means the file in the current folder, if there is one."""
    if isinstance(value, dict):
        return {name: _anchor_paths(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_anchor_paths(item, key) for item in value]
    if _is_file(value, key):
        return str(Path(value).absolute())
    matchable = key.rpartition(".")[2] == "path" and is_pattern(value, ".") and not is_uri(value)
    if matchable and matches(value, "."):
        return str(Path(glob.escape(str(Path.cwd())), Path(value).expanduser()))
    return value


def _is_file(text: str | None, key: str) -> bool:
    return key.rpartition(".")[2] in _FILE_KEYS and bool(text and files_of(Path(text)))
