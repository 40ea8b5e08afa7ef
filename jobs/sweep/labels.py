"""Makes the result columns that identify a point: one label for each swept key."""

from collections.abc import Collection
from typing import Any

from pydantic import BaseModel

from codec.base.duration import Duration
from jobs.sweep.layers import join

Label = str | int | float | bool | None


def column_name(key: str) -> str:
    """Returns the result column of a dotted key, such as `channel_loss` for `channel.loss`."""
    return key.replace(".", "_")


def value_at(settings: BaseModel, key: str) -> Any:
    """Returns the value of a dotted key, or None if these settings have no such key."""
    value: Any = settings
    for name in filter(None, key.split(".")):
        value = dict(value).get(name) if isinstance(value, BaseModel) else None
    return value


def labels_of(settings: BaseModel, keys: Collection[str]) -> dict[str, Label]:
    """Returns a point's label for each of these swept keys, by column name."""
    labels = {column_name(key): _label(value_at(settings, key), key, keys) for key in keys}
    # A time's column holds its milliseconds.
    return {
        name: float(each) if isinstance(each, Duration) else each for name, each in labels.items()
    }


def _label(value: Any, key: str, swept: Collection[str]) -> Label:
    """Returns a value as it appears in its column.

    A method is shown by its name and its non-default options, such as `gilbert(burst=4)`. Options
    that are swept are left out, because they have columns of their own.
    """
    if isinstance(value, tuple):
        return f"[{', '.join(str(_label(item, key, swept)) for item in value)}]"
    if not isinstance(value, BaseModel):
        plain: Label = value
        return plain
    defaults = {name: field.default for name, field in type(value).model_fields.items()}
    options = ", ".join(
        f"{name}={_label(option, join(key, name), swept)}"
        for name, option in value
        if name != "kind" and join(key, name) not in swept and option != defaults.get(name)
    )
    kind = getattr(value, "kind", None)
    return f"{kind}({options})" if kind and options else kind or options or "default"
