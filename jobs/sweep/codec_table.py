"""Builds the table of which settings work with which codec, from their declarations."""

import re
from collections.abc import Iterator

from codec.base.features import Capability, Needs
from codec.registry import CODECS
from jobs.sweep.compatibility import needs_of, works_with
from jobs.sweep.families import FAMILIES
from jobs.sweep.settings import PointSettings

# For each codec, in the order of `CODECS`, whether something works with it.
Support = tuple[bool, ...]


def codec_table() -> list[tuple[str, Support]]:
    """Returns a row for each key, or for each group of its methods that suit the same codecs.

    A key whose methods all work with every codec is left out. Feedback is over a network.
    """
    rows = [*_plain_keys()]
    listed_keys = {key for key, _ in rows}
    for key, methods in FAMILIES.items():
        groups: dict[Support, list[str]] = {}
        for name, method in methods.items():
            groups.setdefault(support_for(needs_of(method)), []).append(name)
        if key not in listed_keys and not all(map(all, groups)):
            rows += [(f"{key}: {', '.join(names)}", support) for support, names in groups.items()]
    sections = list(PointSettings.model_fields)
    return sorted(rows, key=lambda row: sections.index(re.split("[.:]", row[0])[0]))


def _plain_keys() -> Iterator[tuple[str, Support]]:
    """Yields the keys that need something of the codec whenever they are not at their default."""
    for section, field in PointSettings.model_fields.items():
        for key, needs in getattr(field.default, "key_needs", {}).items():
            if not all(support := support_for(needs)):
                yield f"{section}.{key}", support


def support_for(needs: Needs) -> Support:
    """Returns which codecs meet these needs."""
    # Over a network, feedback needs no encoder that can be copied.
    needs = {
        need: message for need, message in needs.items() if need != Capability.COPYABLE_ENCODER
    }
    return tuple(works_with(needs, codec) for codec in CODECS)
