"""`simctl methods` lists the methods of each key."""

import inspect
import textwrap
from typing import Annotated, Literal, get_args, get_origin

import typer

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
            print(textwrap.indent(about if key else about.partition("\n")[0], " " * 6))
            for option, field in method.model_fields.items():
                if option == "kind":
                    continue
                default = (
                    "required" if field.is_required() else f"default {_written(field.default)}"
                )
                listed = get_origin(field.annotation) is Literal
                choices = f": {', '.join(map(str, get_args(field.annotation)))}" if listed else ""
                print(f"      - {option} ({default}): {field.description}{choices}")
        print()


def _print_codecs() -> None:
    """Prints what each codec is, and what works with it."""
    from codec.registry import CODECS
    from jobs.sweep.codec_table import codec_table

    print("encoder.codec")
    for name, codec in CODECS.items():
        print(f"  {name}")
        print(textwrap.indent(inspect.getdoc(codec) or "", " " * 6))
    print()
    rows = [
        [*("yes" if works else "-" for works in support), name] for name, support in codec_table()
    ]
    print_aligned([*CODECS, "works with"], rows)


def _written(value: object) -> str:
    """Returns a default value as it would be written in a sweep."""
    return str(list(value) if isinstance(value, tuple) else getattr(value, "kind", value)).lower()
