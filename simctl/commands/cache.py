"""`simctl cache` shows what the cache holds, and empties it."""

from typing import Annotated

import typer

from simctl.terminal.messages import tell
from simctl.terminal.tables import print_aligned


def cache(
    clear: Annotated[
        bool, typer.Option("--clear", help="Empty it first. Running sweeps are not harmed.")
    ] = False,
) -> None:
    """Show where the cache is, what it holds and its limit."""
    from codec.base.cache import cache_folder
    from jobs.base import cache_upkeep

    limit = cache_upkeep.limit_bytes()
    if clear:
        cache_upkeep.clear()
    usage = cache_upkeep.usage()
    usage["total"] = sum(n for n, _ in usage.values()), sum(size for _, size in usage.values())
    rows = [[part, f"{files:,}", f"{size / 1e6:,.1f}"] for part, (files, size) in usage.items()]
    print_aligned(["part", "files", "MB"], rows, {1, 2})
    tell(
        f"It is in {cache_folder()}, and is pruned to {limit / 1e6:,.10g} MB "
        f"({cache_upkeep.LIMIT_VARIABLE})."
    )
