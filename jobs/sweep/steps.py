"""Reads a value that changes in steps during a call, such as `[[0s, 1M], [40s, 2.5M]]`."""

from collections.abc import Callable, Sequence
from typing import Any

from codec.base.duration import Duration

_MAX_STEPS = 10_000

Steps = tuple[tuple[Duration, int | float], ...]


def parse_steps(given: Sequence[Any], parse_value: Callable[[Any], float], form: str) -> Steps:
    """Raises a ValueError for bad steps. `form` says what follows each time, with an example."""
    if not given or not all(isinstance(step, list | tuple) and len(step) == 2 for step in given):
        raise ValueError(f"each step is a time and {form}. To try several, list them under sweep")
    steps = tuple((Duration.parse(time), parse_value(value)) for time, value in given)
    times = [time for time, _ in steps]
    if times[0] or times != sorted(set(times)):
        raise ValueError("the first step must be at 0s, and each other later than the one before")
    if len(steps) > _MAX_STEPS or times[-1] > Duration.parse("24h"):
        raise ValueError(f"there can be {_MAX_STEPS:,} steps at most, within 24h")
    return steps
