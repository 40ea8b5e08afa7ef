"""A swept path may be a pattern, such as `traces/*.txt`, which stands for every file it matches."""

import fnmatch
import glob
import os
import re
from itertools import islice
from typing import Any
from urllib.parse import quote

from jobs.base.errors import SweepError
from jobs.base.location import Location, is_uri, without_credentials

MOST_MATCHES = 20_000


def is_pattern(written: Any, folder: str) -> bool:
    """The name of a file that exists is never a pattern, and nor is the query of a URI."""
    if not isinstance(written, str):
        return False
    if is_uri(written):
        return "*" in written.partition("?")[0]
    file = os.path.join(folder, os.path.expanduser(written))  # noqa: PTH111, PTH118 (never raise)
    return bool(re.search(r"[*?[]", written)) and not os.path.isfile(file)  # noqa: PTH113


def matches(pattern: str, folder: str) -> list[str]:
    """The files, named as the pattern names them, in order: `2.txt` comes before `10.txt`."""
    if is_uri(pattern):
        found = _in_store(pattern)
    else:
        pattern = os.path.expanduser(pattern)  # noqa: PTH111
        names = glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (keeps "..")
        files = (name for name in names if os.path.isfile(os.path.join(folder, name)))  # noqa: PTH113, PTH118
        found = list(islice(files, MOST_MATCHES + 1))
    if len(found) > MOST_MATCHES:
        raise SweepError(f"The pattern {pattern} matches over {MOST_MATCHES:,} files, the limit.")
    return sorted(set(found), key=_natural_order)


def with_matches(values: list[Any], key: str, folder: str) -> list[Any]:
    """The swept values of `key`, with each pattern replaced by its matches."""
    return [each for value in values for each in _alternatives(value, key, folder)]


def _alternatives(value: Any, key: str, folder: str) -> list[Any]:
    if isinstance(value, dict):
        found: list[Any] = [{}]
        for name, inner in value.items():
            choices = _alternatives(inner, str(name), folder)
            if len(found) * len(choices) > MOST_MATCHES:
                raise SweepError(f"The patterns under {key} give over {MOST_MATCHES:,} values.")
            found = [each | {name: choice} for each in found for choice in choices]
        return found
    if key.rpartition(".")[2] != "path" or not is_pattern(value, folder):
        return [value]
    if not (files := matches(value, folder)):
        where = "" if is_uri(value) or os.path.isabs(value) else f" in {folder}"  # noqa: PTH117
        raise SweepError(f"The pattern {without_credentials(value)} matches no file{where}.")
    return files


def _in_store(pattern: str) -> list[str]:
    place, mark, query = pattern.partition("?")
    parent, _, name = place.rpartition("/")
    if "*" in parent:
        raise SweepError(
            f"In the URI {without_credentials(pattern)}, only the file's name can be a pattern."
        )
    folder = Location.of(parent + mark + query)
    names = [each for each in fnmatch.filter(folder.names(), name) if not each.startswith(".")]
    return [
        f"{parent}/{quote(each)}{mark}{query}"
        for each in names[: MOST_MATCHES + 1]
        if (folder / each).is_file()
    ]


def _natural_order(name: str) -> tuple[list[Any], str]:
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], name
