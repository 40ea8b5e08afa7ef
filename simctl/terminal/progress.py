"""Shows a run's progress: as a bar on a terminal, and elsewhere as a line every ten seconds."""

import sys
import time
from collections import deque
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from simctl.terminal.messages import counted, say

_BAR_SECONDS = 0.25
_LINE_SECONDS = 10.0
# The rate is that of the latest stretch, for workers come and go.
_RATE_SECONDS = 30.0


class ProgressDisplay:
    """Call it with the trials done, the trials to do in all, and the number of workers."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, int]] = deque()
        self._shown_at = time.monotonic()
        self._bar = None
        if sys.stderr.isatty():
            columns = (BarColumn(bar_width=24), TextColumn("{task.description}"))
            self._bar = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._task = self._bar.add_task("starting", total=None)

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def __call__(self, done: int, total: int, workers: int) -> None:
        now = time.monotonic()
        if not done:
            self._samples.clear()
        if not self._samples or now - self._samples[-1][0] >= _BAR_SECONDS:
            self._samples.append((now, done))
        while len(self._samples) > 2 and now - self._samples[0][0] > _RATE_SECONDS:
            self._samples.popleft()
        if done == total or now - self._shown_at >= (_BAR_SECONDS if self._bar else _LINE_SECONDS):
            self._shown_at = now
            text = f"{done:,}/{total:,} trials{self._pace(now, done, total)}"
            if done < total:
                text += f", {counted(workers, 'worker')}"
            if self._bar:
                self._bar.update(self._task, completed=done, total=total, description=text)
            else:
                say(text)

    def _pace(self, now: float, done: int, total: int) -> str:
        """Returns the trials a second and the time left, or no text while those are unknown."""
        then, done_then = self._samples[0]
        if done == done_then or now == then:
            return ""
        rate = (done - done_then) / (now - then)
        left = timedelta(seconds=round((total - done) / rate))
        return f", {rate:,.{0 if rate >= 10 else 2}f} a second, {left} left"
