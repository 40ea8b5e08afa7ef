"""Prints a cluster job's log, which holds its progress and then its results.

Ray writes into the same log. What it says of lost workers and new machines is put briefly, and the
rest of its routine messages are left out.
"""

import re
from collections.abc import Callable, Iterable, Iterator

from simctl.terminal.messages import NOTE, say

RESULTS_FOLLOW = "--- results ---"

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ROUTINE = re.compile(
    r"Running entrypoint for job "
    r"|[-0-9]+ [0-9:,]+\sINFO "
    r"|\[[-0-9]+ [0-9:,]+ \w \d+ \d+\] \S+ :info_message:"
    r"|\(autoscaler[^)]*\) Tip:"
)
_FROM_RAY = re.compile(r"\((raylet|autoscaler)[^)]*\) (.*)")
_MAX_MESSAGE_CHARACTERS = 300
# Each is a pattern for one of Ray's messages, and the words that stand for it, if any.
_REWORDINGS = {
    r"A worker died or was killed": "Note: A worker died. Its work runs again.",
    r".* address: (\S+) .* has been marked dead": r"Note: Node \1 was lost. Its work runs again.",
    # The message above follows this one.
    r"Raylet is terminated": "",
}


def print_log(lines: Iterable[str]) -> None:
    """Prints the progress to standard error, and the results to standard output."""
    show: Callable[[str], None] = say
    is_note = False
    for line in lines:
        # A note's later lines are indented.
        is_note = line.startswith((NOTE, "Ray: ")) or (is_note and line.startswith(" "))
        if line == RESULTS_FOLLOW:
            show = print
        else:
            (say if is_note else show)(line)


def readable(lines: Iterable[str]) -> Iterator[str]:
    """Yields the lines that a user needs, without colours."""
    is_in_rays_message = False
    for coloured in lines:
        line = _COLOUR.sub("", coloured)
        if is_in_rays_message and (not line or line[0].isspace()):
            continue
        from_ray = _FROM_RAY.match(line)
        is_in_rays_message = bool(from_ray)
        if _ROUTINE.match(line):
            continue
        if not from_ray:
            yield line
        elif words := _reworded(from_ray[2]):
            yield words


def _reworded(message: str) -> str:
    for pattern, words in _REWORDINGS.items():
        if found := re.match(pattern, message):
            return found.expand(words)
    return f"Ray: {message[:_MAX_MESSAGE_CHARACTERS]}"
