"""Expands a file pattern in a swept path, such as `traces/*.txt`, into the files it matches."""

import fnmatch
import glob
import os
import re
from itertools import islice
from typing import Any
from urllib.parse import quote

from jobs.base.errors import SweepError
from jobs.base.location import Location, is_uri, without_credentials

MAX_MATCHES = 20_000


def is_pattern(written: Any, folder: str) -> bool:
    """Returns whether a value is a glob pattern.

    The name of an existing file is never a pattern, and nor is the query part of a URI.
    """
    if not isinstance(written, str):
        return False
    if is_uri(written):
        return "*" in written.partition("?")[0]
    file = os.path.join(folder, os.path.expanduser(written))  # noqa: PTH111, PTH118 (never raise)
    return bool(re.search(r"[*?[]", written)) and not os.path.isfile(file)  # noqa: PTH113


def matches(pattern: str, folder: str) -> list[str]:
    """Returns the matching files in natural order, so that `2.txt` comes before `10.txt`.

    A relative pattern is matched in `folder`, and gives relative names.
    """
    if is_uri(pattern):
        found = _remote_matches(pattern)
    else:
        pattern = os.path.expanduser(pattern)  # noqa: PTH111
        names = glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (keeps "..")
        files = (name for name in names if os.path.isfile(os.path.join(folder, name)))  # noqa: PTH113, PTH118
        found = list(islice(files, MAX_MATCHES + 1))
    if len(found) > MAX_MATCHES:
        raise SweepError(f"The pattern {pattern} matches over {MAX_MATCHES:,} files, the limit.")
    return sorted(set(found), key=_natural_order)


def expand_values(values: list[Any], key: str, folder: str) -> list[Any]:
    """Returns the swept values of `key`, with each pattern replaced by its matches."""
    return [each for value in values for each in _alternatives(value, key, folder)]


def _alternatives(value: Any, key: str, folder: str) -> list[Any]:
    """Returns the values that one swept value stands for. It may be a mapping with patterns."""
    if isinstance(value, dict):
        found: list[Any] = [{}]
        for name, inner in value.items():
            choices = _alternatives(inner, str(name), folder)
            if len(found) * len(choices) > MAX_MATCHES:
                raise SweepError(f"The patterns under {key} give over {MAX_MATCHES:,} values.")
            found = [each | {name: choice} for each in found for choice in choices]
        return found
    if key.rpartition(".")[2] != "path" or not is_pattern(value, folder):
        return [value]
    if not (files := matches(value, folder)):
        where = "" if is_uri(value) or os.path.isabs(value) else f" in {folder}"  # noqa: PTH117
        raise SweepError(f"The pattern {without_credentials(value)} matches no file{where}.")
    return files


def _remote_matches(pattern: str) -> list[str]:
    """Returns the URIs that match a URI whose file name is a pattern."""
    address, separator, query = pattern.partition("?")
    parent, _, name = address.rpartition("/")
    if "*" in parent:
        raise SweepError(
            f"In the URI {without_credentials(pattern)}, only the file's name can be a pattern."
        )
    folder = Location.of(parent + separator + query)
    names = [each for each in fnmatch.filter(folder.names(), name) if not each.startswith(".")]
    return [
        f"{parent}/{quote(each)}{separator}{query}"
        for each in names[: MAX_MATCHES + 1]
        if (folder / each).is_file()
    ]


def _natural_order(name: str) -> tuple[list[Any], str]:
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
