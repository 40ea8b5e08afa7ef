"""Checks that a point's methods, options and codec can be used together.

Each method and section declares what it `needs` and what it `rules_out`, and each codec what it
`offers`. The terms are in `codec/base/features.py`. Nothing here knows any method or codec by name.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from codec.base.features import Capability, Needs
from codec.registry import CODECS
from jobs.sweep.families import FAMILIES
from jobs.sweep.layers import join

_CAPABILITIES = frozenset(Capability)
_NOT_OF_DECODERS = {Capability.GIVEN_STREAM, Capability.GIVEN_SEGMENTS, Capability.COPYABLE_ENCODER}


class _Declaration(NamedTuple):
    """What one method, or one key that is not at its default, needs and rules out."""

    # What a message calls it, such as "feedback: nack".
    name: str
    needs: Needs
    rules_out: Collection[str] = ()
    # For a method, the key that selects it.
    family: str | None = None


def check_compatibility(settings: BaseModel, codec: str, waived: Collection[str] = ()) -> None:
    """Raises a ValueError for the first need that the codec or another setting does not meet.

    The codec need not have the capabilities that are `waived`.
    """
    declarations = list(_declarations(settings, ""))
    for declaration in declarations:
        needs = {need: text for need, text in declaration.needs.items() if need not in waived}
        if missing := _missing_capabilities(needs, codec):
            raise ValueError(_codec_error_message(declaration, missing[0], codec))
    obstacles = {
        condition: declaration.name
        for declaration in declarations
        for condition in declaration.rules_out
    }
    for declaration in declarations:
        for condition, message in declaration.needs.items():
            if condition in obstacles:
                raise ValueError(
                    message.format(part=declaration.name, obstacle=obstacles[condition])
                )


def check_against_stream(settings: BaseModel, offers: Collection[str], stream: str) -> None:
    """Raises a ValueError for the first need that the codec of a user's `stream` does not meet."""
    for declaration in _declarations(settings, ""):
        for need in _CAPABILITIES.intersection(declaration.needs) - _NOT_OF_DECODERS:
            if need not in offers:
                raise ValueError(
                    f"{declaration.name} needs a decoder that {need}, and {stream} has none"
                )


def works_with(needs: Needs, codec: str) -> bool:
    """Returns whether the codec offers every capability among these needs."""
    return not _missing_capabilities(needs, codec)


def needs_of(method: type[BaseModel]) -> Needs:
    """Returns the needs that a method's class declares, if any."""
    return getattr(method, "needs", {})


def _missing_capabilities(needs: Needs, codec: str) -> list[str]:
    return [need for need in needs if need in _CAPABILITIES and need not in CODECS[codec].offers]


def _declarations(model: BaseModel, key: str) -> Iterator[_Declaration]:
    """Yields the declarations of a section or method, and of everything nested in it."""
    # Declarations are read from the class, because a plug-in's own options may have any name.
    model_class: Any = type(model)
    values = vars(model)
    if key in FAMILIES:
        yield _Declaration(
            f"{key}: {values['kind']}", model_class.needs, model_class.rules_out, key
        )
    key_needs = getattr(model_class, "key_needs", {})
    key_rules_out = getattr(model_class, "key_rules_out", {})
    for field, value in values.items():
        is_declared = field in key_needs or field in key_rules_out
        if is_declared and value != model_class.model_fields[field].default:
            name = _display_name(join(key, field), value)
            yield _Declaration(name, key_needs.get(field, {}), key_rules_out.get(field, ()))
        if isinstance(value, BaseModel):
            yield from _declarations(value, join(key, field))
    if hasattr(model_class, "conditional_needs"):
        for name, needs in model_class.conditional_needs(model).items():
            yield _Declaration(name, needs)


def _display_name(key: str, value: object) -> str:
    """Returns the key for a message, with its value if the key alone would be unclear."""
    return f"{key}: {str(value).lower()}" if isinstance(value, str) or value is False else key


def _codec_error_message(declaration: _Declaration, capability: str, codec: str) -> str:
    return declaration.needs[capability].format(
        part=declaration.name,
        obstacle=f"encoder.codec: {codec}",
        offered_by=_offered_by(capability),
        choices=_choices(declaration.family, codec) if declaration.family else "",
    )


def _choices(family: str, codec: str) -> str:
    """Lists the family's methods that work with the codec, beginning with its default."""
    methods = FAMILIES[family]
    names = [name for name, method in methods.items() if works_with(needs_of(method), codec)]
    names.sort(key=lambda name: name != CODECS[codec].defaults.get(family))
    return _listed(names)


def _offered_by(capability: str) -> str:
    """Names the codecs that offer a capability: by their title, if no other codec shares that."""
    offering = {name: codec for name, codec in CODECS.items() if capability in codec.offers}
    # A user's own stream or codec is named only as a last resort.
    encoding = {
        name: codec
        for name, codec in offering.items()
        if Capability.MACROBLOCK_ENCODER in codec.offers
    }
    offering = encoding or offering
    titles = dict.fromkeys(codec.title for codec in offering.values())
    if any(codec.title in titles for name, codec in CODECS.items() if name not in offering):
        return f"encoder.codec: {_listed(offering)}"
    return " or ".join(titles)


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last
