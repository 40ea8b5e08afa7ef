"""Prints a cluster job's log, which holds its progress and then its results."""

from collections.abc import Callable, Iterable

from simctl.terminal.messages import say

RESULTS_FOLLOW = "--- results ---"


def print_log(lines: Iterable[str]) -> None:
    """Prints the progress to standard error, and the results to standard output."""
    show: Callable[[str], None] = say
    for line in lines:
        if line == RESULTS_FOLLOW:
            show = print
        else:
            show(line)
