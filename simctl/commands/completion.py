"""Gives the shell its tab completions. They must be instant, so nothing heavy is imported."""

import json
from pathlib import Path
from typing import Any

import typer

from simctl.studies import STUDIES


def studies() -> list[str]:
    return list(STUDIES)


def sweeps(incomplete: str) -> list[str]:
    return [*_paths(incomplete, ".yaml", ".yml"), *STUDIES]


def folders(incomplete: str) -> list[str]:
    return _paths(incomplete)


def schemes(ctx: typer.Context) -> list[str]:
    return list(dict.fromkeys(point["scheme"] for point in _manifest(ctx).get("points", ())))


def swept_keys(ctx: typer.Context) -> list[str]:
    return list(_manifest(ctx).get("swept_keys", ()))


def _paths(incomplete: str, *suffixes: str) -> list[str]:
    """Returns the folders, and the files with these suffixes, that begin with what has been typed.

    A lone folder is replaced by its contents, for a shell would end the word there.
    """
    typed = incomplete[: incomplete.rfind("/") + 1]
    start = incomplete.rpartition("/")[2]
    found = [file for file in Path(typed).glob("[!.]*") if file.name.startswith(start)]
    paths = [typed + file.name + "/" * file.is_dir() for file in sorted(found)]
    paths = [path for path in paths if path.endswith(("/", *suffixes))]
    if len(paths) == 1 and paths[0].endswith("/") and not Path(paths[0], "manifest.json").exists():
        return _paths(paths[0], *suffixes) or paths
    return paths


def _manifest(context: typer.Context) -> dict[str, Any]:
    """Returns the manifest of the result folder on the command line, if there is one."""
    for folder in filter(None, [context.params.get("folder"), *context.args]):
        try:
            return dict(json.loads(Path(folder, "manifest.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            continue
    return {}
