"""Writes the reference of a sweep's keys as Markdown, from the models that validate a sweep."""

import inspect
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from codec.base.features import Needs
from codec.registry import CODECS
from jobs.sweep.codec_table import support_for
from jobs.sweep.compatibility import needs_of
from jobs.sweep.families import FAMILIES
from jobs.sweep.layers import join
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.settings import PointSettings
from jobs.sweep.validation import is_model, types_of


def key_reference() -> str:
    """Returns a table of keys for each section, and tables of each family's methods and options."""
    blocks = []
    for section, field in PointSettings.model_fields.items():
        blocks += [f"## `{section}`", *_section([*_keys(section, field, {})])]
    fields = RunSettings.model_fields.items()
    blocks += [
        "## The whole sweep",
        *_section([row for each in fields for row in _keys(*each, {})]),
    ]
    return "\n\n".join(blocks)


def _keys(key: str, field: FieldInfo, needs: Needs) -> Iterator[tuple[str, FieldInfo, Needs]]:
    """Yields the key, unless it only holds others, and then those below it."""
    if field.description:
        yield key, field, needs
    for model in () if key in FAMILIES else filter(is_model, types_of(field.annotation)):
        for name, inner in model.model_fields.items():
            yield from _keys(join(key, name), inner, getattr(model, "key_needs", {}).get(name, {}))


def _section(keys: Sequence[tuple[str, FieldInfo, Needs]]) -> Iterator[str]:
    yield _table(
        ["key", "default", "codecs", "meaning"],
        (
            [f"`{key}`", _default(key, field), _codecs(needs), _meaning(field)]
            for key, field, needs in keys
        ),
    )
    for key, _, needs in keys:
        for family in FAMILIES:
            if f"{family}.".startswith(f"{key}."):
                yield from _family(family, FAMILIES[family], needs)


def _family(key: str, methods: Mapping[str, type[BaseModel]], key_needs: Needs) -> Iterator[str]:
    yield f"### Methods of `{key}`"
    rows = []
    # An option that several methods share is listed once.
    owners: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, method in methods.items():
        summary = (inspect.getdoc(method) or "").partition("\n")[0]
        rows.append([f"`{name}`", _codecs({**key_needs, **needs_of(method)}), summary])
        for option, field in method.model_fields.items():
            if option != "kind":
                owners[f"`{option}`", _default(join(key, option), field), _meaning(field)].append(
                    name
                )
    yield _table(["method", "codecs", "what it does"], rows)
    if owners:
        yield _table(
            ["option", "of", "default", "meaning"],
            (
                [option, _some_of(names, [*methods]), *rest]
                for (option, *rest), names in owners.items()
            ),
        )


def _codecs(needs: Needs) -> str:
    working = [name for name, works in zip(CODECS, support_for(needs), strict=True) if works]
    return _some_of(working, [*CODECS])


def _some_of(chosen: Sequence[str], names: Sequence[str]) -> str:
    """Lists the chosen names, or the others if that is much shorter."""
    others = [name for name in names if name not in chosen]
    if not others:
        return "all"
    return f"all but {_listed(others)}" if 2 * len(others) < len(chosen) else _listed(chosen)


def _default(key: str, field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    codecs_by_default = defaultdict(list)
    for name, codec in CODECS.items():
        defaults = {**codec.defaults, "encoder.qp": _written(codec.default_qp)}
        if receiver := codec.usual_receiver:
            defaults["decoder.concealment"] = receiver.kind
        codecs_by_default[defaults.get(key, _written(field.default))].append(name)
    if len(codecs_by_default) == 1:
        return _listed(filter(None, codecs_by_default))
    return "; ".join(
        f"`{each}` in {_listed(names)}" for each, names in codecs_by_default.items() if each
    )


def _written(value: Any) -> str:
    """Returns a default as a sweep would have it, or nothing if there is none."""
    if isinstance(value, BaseModel):
        return str(getattr(value, "kind", ""))
    if isinstance(value, tuple):
        return f"[{', '.join(map(str, value))}]"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _meaning(field: FieldInfo) -> str:
    words = field.description or ""
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    return f"{words}; one of {_listed(choices)}" if choices else words


def _listed(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {' | '.join(heading)} |", "|---" * len(heading) + "|", *lines])
