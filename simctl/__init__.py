"""Monte-Carlo simulation of video over lossy channels.

The names here are the whole Python interface: `run` a sweep or `load` a result folder to get
`Results`, whose `replay` gives a `Video`. Any mistake raises `Error`. Only `simctl.gym`, an
optional extra, adds to them.

Inside the package, `api/` implements those names, and `cli.py` and `commands/` are the command
line. Both present what `jobs` computes, through `tables.py`, `plots/`, `report/` and `terminal/`.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simctl.api import Error, Results, Video, load, run

__all__ = ["Error", "Results", "Video", "load", "run"]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Imports on first use, so that the command line's help stays instant."""
        if name not in __all__:
            raise AttributeError(f"module 'simctl' has no attribute {name!r}")
        from simctl.shadowing import check_not_shadowed

        check_not_shadowed()
        from simctl import api

        return getattr(api, name)
