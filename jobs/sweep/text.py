"""Parses YAML into plain data, with limits on its size and depth, and writes it back.

Scalars stay text, and only null is recognised. The key that receives one decides what it means,
so `1e-3` is a number, `010` is ten, and a scheme may be called `no`.
"""

import codecs
import itertools
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from jobs.base.errors import SweepError
from jobs.plugins.from_python import path_for

MAX_FILE_BYTES = 1 << 20
MAX_DEPTH = 16
# The limit on values counts every alias as if it were expanded.
MAX_VALUES = 100_000

_NULLS = ("", "~", "null", "Null", "NULL")
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_yaml(path: Path) -> Any:
    """Reads and parses a YAML file in UTF-8, UTF-16 or UTF-32."""
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise SweepError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MiB, a sweep file's limit.")
    return parse_yaml(_decode(data, path), str(path))


def _decode(data: bytes, path: Path) -> str:
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        # A no-break space comes from pasting out of a web page, and is never intended.
        return data.decode(encoding).replace("\N{NO-BREAK SPACE}", " ")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SweepError(f"{path}, line {line}: not UTF-8 or UTF-16. Save it as UTF-8.") from None


def parse_yaml(text: str, origin: str) -> Any:
    """Parses YAML into dictionaries, lists, strings and None. Messages call the text `origin`."""
    try:
        _check_limits(text, origin)
        node = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = text.splitlines()[mark.line : mark.line + 1] if mark else []
        hint = " Indent with spaces, not tabs." if line and line[0].lstrip(" ")[:1] == "\t" else ""
        if "alias" in (error.context or ""):
            hint = " Put a pattern that begins with * in quotes."
        if line and re.search(r": +>=? *[.0-9]", line[0]):
            hint = " Put a bound that begins with > in quotes."
        cause = ", ".join(filter(None, (error.context, error.problem)))
        raise SweepError(f"{_position(origin, mark)}: not valid YAML: {cause}.{hint}") from None
    except (yaml.YAMLError, UnicodeError):
        raise SweepError(f"{origin} is not YAML: it holds characters that are not text.") from None
    return None if node is None else _to_plain_data(node, origin)


def as_parsed(data: Any) -> Any:
    """Converts a sweep given as Python values to the form that `parse_yaml` returns.

    A function or class stands for a plug-in, or under `path` for its file.
    """
    counter = itertools.count()

    def convert(value: Any, depth: int, key: str) -> Any:
        if depth > MAX_DEPTH or next(counter) > MAX_VALUES:
            raise SweepError(
                f"The sweep has over {MAX_DEPTH} levels, or over {MAX_VALUES:,} values."
            )
        if callable(value):
            path = path_for(value)
            return path if key.rpartition(".")[2] == "path" else {"kind": "plugin", "path": path}
        if isinstance(value, Mapping):
            return {str(name): convert(each, depth + 1, str(name)) for name, each in value.items()}
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            return [convert(item, depth + 1, key) for item in value]
        return None if value is None else str(value)

    return convert(data, 0, "")


class _Dumper(yaml.SafeDumper):
    """Writes text that looks like a number without quotes, as every scalar is read as text."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        tag = self.resolve(yaml.ScalarNode, data, (data not in _NULLS, False))
        return self.represent_scalar(tag, data)


_Dumper.add_representer(str, _Dumper.represent_str)


def yaml_text(data: Any) -> str:
    """Returns the data as YAML, with its keys in their given order."""
    return yaml.dump(
        data, None, _Dumper, default_flow_style=None, sort_keys=False, allow_unicode=True
    )


def _position(origin: str, mark: Any) -> str:
    return f"{origin}, line {mark.line + 1}" if mark else origin


def _check_limits(text: str, origin: str) -> None:
    """Checks depth and size from the parser's events, before anything is built or expanded."""
    # For each anchor, this holds the number of values and of levels that an alias to it adds.
    anchor_sizes: dict[str, tuple[int, int]] = {}
    # Each entry holds a collection's anchor, the number of values before it, and its deepest level.
    open_collections: list[list[Any]] = [[None, 0, 0]]
    value_count = 0
    for event in yaml.parse(text, _Loader):
        where = _position(origin, event.start_mark)
        depth = len(open_collections) - 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append([event.anchor, value_count, depth + 1])
            value_count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, count_before, deepest = open_collections.pop()
            anchor_sizes[anchor] = (value_count - count_before, deepest - depth + 1)
            open_collections[-1][2] = max(open_collections[-1][2], deepest)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchor_sizes:
                raise SweepError(f"{where}: *{event.anchor} refers to nothing that came before.")
            size, height = anchor_sizes[event.anchor]
            value_count += size
            open_collections[-1][2] = max(open_collections[-1][2], depth + height)
        elif isinstance(event, yaml.ScalarEvent):
            anchor_sizes[event.anchor or ""] = (1, 0)
            value_count += 1
        if open_collections[-1][2] > MAX_DEPTH:
            raise SweepError(f"{where}: nested more than {MAX_DEPTH} levels deep.")
        if value_count > MAX_VALUES:
            raise SweepError(f"{where}: more than {MAX_VALUES:,} values, with aliases expanded.")


def _to_plain_data(node: yaml.Node, origin: str) -> Any:
    """Converts a YAML node, rejecting duplicate keys and applying `<<` merges."""
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_to_plain_data(item, origin) for item in node.value]
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise SweepError(f"{_position(origin, key.start_mark)}: a key must be a plain name.")
        if key.value in mapping:
            raise SweepError(f"{_position(origin, key.start_mark)}: {key.value} is given twice.")
        mapping[key.value] = _to_plain_data(value, origin)
    merged = mapping.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        if not isinstance(other, dict):
            raise SweepError(f"{_position(origin, node.start_mark)}: << can only merge a mapping.")
        mapping |= {key: value for key, value in other.items() if key not in mapping}
    return mapping
