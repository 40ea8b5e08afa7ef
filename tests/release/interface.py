"""The public names of the installed simctl, found only through what is public."""

import inspect
import json
import re

import simctl
from tests.release.commands import command


def flags():
    """For each command, the flags in its help."""
    listed = re.findall(r"^│ ([a-z]+) {2,}", command("--help").out, re.MULTILINE)
    helps = {name: command(name, "--help").out for name in listed}
    return {
        name: sorted(set(re.findall(r"(?<=\s)--?[a-z][a-z-]*", text)))
        for name, text in helps.items()
    }


def sweep_keys():
    """For each dotted key, the names that it can take."""
    definitions = json.loads(command("schema").out)["definitions"]
    return {key: _choices(schema) for key, schema in definitions.items() if key != "sweep"}


def _choices(schema):
    names = set()
    for choice in schema.get("anyOf", ()):
        choice = choice.get("items") or choice
        names.update(choice.get("enum", ()), [choice["const"]] if "const" in choice else ())
    return sorted(names, key=str)


def signatures():
    """Each function's parameters as [name, kind, default], and None for a plain attribute."""
    found = {name: getattr(simctl, name) for name in ("run", "load", "Results")}
    for owner in (simctl.Results, simctl.Video):
        members = inspect.getmembers(owner)
        found |= {f"{owner.__name__}.{name}": each for name, each in members if name[0] != "_"}
    return {name: _parameters(each) if callable(each) else None for name, each in found.items()}


def _parameters(function):
    return [
        [name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    ]
