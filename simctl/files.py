"""Checks and writes the output files that a user asks for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import typer


def check_output(path: Path, suffixes: tuple[str, ...], *others: Path) -> None:
    """Refuses a wrong suffix, a missing folder, or a path that is one of the inputs, `others`."""
    if path.suffix.lower() not in suffixes and not path.is_char_device() and not path.is_fifo():
        raise typer.BadParameter(f"{path} must end in {' or '.join(suffixes)}.")
    if not path.absolute().parent.is_dir():
        raise typer.BadParameter(f"The folder {path.parent} does not exist.")
    if any(path.resolve() == other.resolve() for other in others):
        raise typer.BadParameter(f"{path} is an input too, and would be lost.")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Yields a file to write, which replaces whatever is at `path` only once it is complete."""
    if path.is_char_device() or path.is_fifo():
        with path.open("wb") as stream:
            yield stream
        return
    draft = path.with_name(f".simctl-{os.getpid()}{path.suffix}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
