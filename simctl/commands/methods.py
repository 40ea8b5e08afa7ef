"""`simctl methods` lists the methods of each key."""

import inspect
import re
from typing import Annotated, Literal, get_args, get_origin

import typer

from simctl.terminal.messages import wrapped
from simctl.terminal.tables import print_aligned


def methods(
    key: Annotated[
        str | None, typer.Argument(help="One family, such as channel, to describe in full.")
    ] = None,
) -> None:
    """List the methods for each key, with their options."""
    from jobs.sweep.families import FAMILIES

    if key in ("codec", "encoder.codec"):
        _print_codecs()
        return
    chosen = [family for family in FAMILIES if key in (None, family, family.rpartition(".")[2])]
    if not chosen:
        raise typer.BadParameter(
            f"{key} has no methods. These do: encoder.codec, {', '.join(FAMILIES)}. "
            "`simctl schema --markdown` describes every key."
        )
    for family in chosen:
        print(family)
        for position, (name, method) in enumerate(FAMILIES[family].items()):
            about = inspect.getdoc(method) or ""
            print(f"  {name}{'' if position else ' (default)'}")
            _print_indented(about if key else about.partition("\n")[0])
            for option, field in method.model_fields.items():
                if option == "kind":
                    continue
                default = (
                    "required" if field.is_required() else f"default {_written(field.default)}"
                )
                listed = get_origin(field.annotation) is Literal
                choices = f": {', '.join(map(str, get_args(field.annotation)))}" if listed else ""
                print(wrapped(f"      - {option} ({default}): {field.description}{choices}", 8))
        print()


def _print_codecs() -> None:
    """Prints what each codec is, and what works with it."""
    from codec.registry import CODECS
    from jobs.sweep.codec_table import codec_table

    print("encoder.codec")
    for name, codec in CODECS.items():
        print(f"  {name}")
        _print_indented(inspect.getdoc(codec) or "")
    print()
    rows = [
        [*("yes" if works else "-" for works in support), name] for name, support in codec_table()
    ]
    print_aligned([*CODECS, "works with"], rows)


def _print_indented(docstring: str) -> None:
    """Prints a docstring's paragraphs filled anew. One that is laid out by hand keeps its lines."""
    paragraphs = []
    for paragraph in docstring.split("\n\n"):
        is_laid_out = re.search(r"^(\s|- |>>>)", paragraph, re.MULTILINE)
        lines = paragraph.splitlines() if is_laid_out else [paragraph]
        paragraphs.append("\n".join(wrapped(" " * 6 + line, 6) for line in lines))
    print(*paragraphs, sep="\n\n")


def _written(value: object) -> str:
    """Returns a default value as it would be written in a sweep."""
    return str(list(value) if isinstance(value, tuple) else getattr(value, "kind", value)).lower()
