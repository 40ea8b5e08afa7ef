"""The one checker of what goes with what.

Each method and section declares what it `needs` and what it `rules_out`, and each codec what it
`offers`. The terms are in `codec/base/features.py`. Nothing here knows any method or codec by name.
"""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from codec.base.features import Capability, Needs
from codec.registry import CODECS
from jobs.sweep.families import FAMILIES
from jobs.sweep.layers import join

_CAPABILITIES = frozenset(Capability)


class _Part(NamedTuple):
    """A method, or a key that is not at its default."""

    # What a message calls it, such as "feedback: nack".
    name: str
    needs: Needs
    rules_out: Collection[str] = ()
    # The key of a method's family.
    family: str | None = None


def check_compatibility(settings: BaseModel, codec: str) -> None:
    """Raises a ValueError for the first need that the codec or another setting does not meet."""
    parts = list(_parts(settings, ""))
    for part in parts:
        if lacking := _lacking(part.needs, codec):
            raise ValueError(_refusal_by_codec(part, lacking[0], codec))
    obstacles = {condition: part.name for part in parts for condition in part.rules_out}
    for part in parts:
        for condition, message in part.needs.items():
            if condition in obstacles:
                raise ValueError(message.format(part=part.name, obstacle=obstacles[condition]))


def works_with(needs: Needs, codec: str) -> bool:
    """Returns whether the codec offers every capability among these needs."""
    return not _lacking(needs, codec)


def needs_of(method: type[BaseModel]) -> Needs:
    return getattr(method, "needs", {})


def _lacking(needs: Needs, codec: str) -> list[str]:
    return [need for need in needs if need in _CAPABILITIES and need not in CODECS[codec].offers]


def _parts(model: BaseModel, key: str) -> Iterator[_Part]:
    """Yields all that declares anything in a section or a method, and in those within it."""
    # Declarations are read from the class, for a plug-in's own options may have any name.
    declared: Any = type(model)
    values = vars(model)
    if key in FAMILIES:
        yield _Part(f"{key}: {values['kind']}", declared.needs, declared.rules_out, key)
    key_needs = getattr(declared, "key_needs", {})
    key_rules_out = getattr(declared, "key_rules_out", {})
    for field, value in values.items():
        is_declared = field in key_needs or field in key_rules_out
        if is_declared and value != declared.model_fields[field].default:
            name = _with_value(join(key, field), value)
            yield _Part(name, key_needs.get(field, {}), key_rules_out.get(field, ()))
        if isinstance(value, BaseModel):
            yield from _parts(value, join(key, field))
    if hasattr(declared, "conditional_needs"):
        for name, needs in declared.conditional_needs(model).items():
            yield _Part(name, needs)


def _with_value(key: str, value: object) -> str:
    """Names the value too, where the key alone would not say what was asked for."""
    return f"{key}: {str(value).lower()}" if isinstance(value, str) or value is False else key


def _refusal_by_codec(part: _Part, capability: str, codec: str) -> str:
    offering = (each.title for each in CODECS.values() if capability in each.offers)
    return part.needs[capability].format(
        part=part.name,
        obstacle=f"encoder.codec: {codec}",
        offered_by=" or ".join(dict.fromkeys(offering)),
        choices=_choices(part.family, codec) if part.family else "",
    )


def _choices(family: str, codec: str) -> str:
    """Lists the family's methods that work with the codec, beginning with its default."""
    methods = FAMILIES[family]
    names = [name for name, method in methods.items() if works_with(needs_of(method), codec)]
    names.sort(key=lambda name: name != CODECS[codec].defaults.get(family))
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last
