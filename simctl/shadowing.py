"""Detects a user's module that hides one of simctl's packages, which have everyday names."""

from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("channel", "codec", "jobs")


def check_not_shadowed() -> None:
    """Raises an ImportError that names the file, if `channel`, `codec` or `jobs` is not ours."""
    home = Path(__file__).resolve().parent.parent
    for name in _PACKAGES:
        spec = find_spec(name)
        if spec and Path(spec.origin or "").resolve() != home / name / "__init__.py":
            other = spec.origin or next(iter(spec.submodule_search_locations or ()), name)
            raise ImportError(
                f"{other} shadows simctl's own package `{name}`. Rename it (to my_{name}, say), "
                "or start Python in another folder."
            )
