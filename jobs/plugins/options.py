"""Defines what every kind of plug-in shares: its options, its loading and its faults."""

from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from pathlib import PurePath
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, Field, PrivateAttr, model_validator

from jobs.base.errors import PluginError
from jobs.base.numbers import parse_number
from jobs.plugins.from_python import name_in
from jobs.plugins.script import Script

_BOOLEANS = {"true": True, "false": False}

Model = TypeVar("Model", bound=BaseModel)


class PluginOptions(BaseModel, frozen=True, extra="allow"):
    """Every option but `path` goes to the user's function, as a number, a flag or text."""

    path: str = Field(min_length=1, description="a Python file, which the sweep will run")

    # The function or class that the file must define, under one of these names. It is called with
    # these `arguments`, which commas separate, and then with the user's options by name.
    entries: ClassVar[tuple[str, ...]]
    arguments: ClassVar[str]
    # The methods that a class may have. One that it lacks is never called.
    methods: ClassVar[Collection[str]] = ()
    # Whether it is likely to be quick, and runs in no kernel's memory, so that `check` can time it.
    is_light: ClassVar[bool] = False
    _script: Script = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _parse_options(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            name: value if name in cls.model_fields else _parse_value(value)
            for name, value in given.items()
        }

    @property
    def user_options(self) -> dict[str, Any]:
        """The keyword arguments for the user's function."""
        return dict(self.model_extra or {})

    @property
    def title(self) -> str:
        """The name of its file without the suffix, or that which it had in Python."""
        return name_in(self.path) or PurePath(self.path).stem

    @property
    def script(self) -> Script:
        """Its source, which it has once it is `loaded`."""
        return self._script

    @property
    def entry(self) -> Any:
        return self._script.entry(self.entries)

    def loaded(self, read: Callable[[str], Script], key: str) -> Self:
        """Returns a copy that holds the source, after checking its entry. `key` selected it."""
        loaded = self.model_copy()
        loaded._script = read(self.path)
        loaded._script.check(self.entries, loaded.arguments, self.user_options, key)
        own = [name for name in dir(loaded.entry) if name[0] != "_" and name not in self.methods]
        for method in (each for each in self.methods if not hasattr(loaded.entry, each)):
            if alike := get_close_matches(method, own, cutoff=0.85):
                raise loaded.fault(f"{alike[0]} would never be called. Did you mean {method}?")
        return loaded

    def call(self, *arguments: Any) -> Any:
        """Calls the entry. To call what that returns, use `script.running()` likewise."""
        with self._script.running():
            return self.entry(*arguments, **self.user_options)

    def fault(self, complaint: str, culprit: Any = None) -> PluginError:
        """Returns the error for an answer that is nonsense, at the line of the `culprit` function.

        By default that is the entry. `complaint` is a sentence.
        """
        return PluginError(f"{self._script.place_of(culprit or self.entry)}: {complaint}")

    def keeps_state(self) -> bool:
        """Tries it on made-up input, if a repeated trial may not show that it keeps state."""
        return False


def plugins_in(model: BaseModel) -> Iterator[PluginOptions]:
    """Yields the plug-ins among some settings, however deep they lie."""
    if isinstance(model, PluginOptions):
        yield model
    for value in vars(model).values():
        if isinstance(value, BaseModel):
            yield from plugins_in(value)


def with_plugins_loaded(model: Model, read: Callable[[str], Script], key: str = "") -> Model:
    """Returns the settings with each of those plug-ins loaded."""
    if isinstance(model, PluginOptions):
        return model.loaded(read, key)
    changes = {
        name: with_plugins_loaded(value, read, f"{key}.{name}".lstrip("."))
        for name, value in vars(model).items()
        if isinstance(value, BaseModel) and any(plugins_in(value))
    }
    return model.model_copy(update=changes) if changes else model


def _parse_value(value: Any) -> Any:
    """Converts text that spells a number or a boolean, and returns any other value unchanged."""
    if not isinstance(value, str):
        return value
    number = parse_number(value)
    if number is None:
        return _BOOLEANS.get(value.lower(), value)
    return float(number) if abs(number) >= 2**63 else number
