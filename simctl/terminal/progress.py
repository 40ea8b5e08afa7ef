"""Shows a run's progress: as a bar on a terminal, and elsewhere as a line every ten seconds."""

import sys
import time
from collections import deque
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from jobs.run import Status
from simctl.terminal.messages import counted, say

_BAR_SECONDS = 0.25
_LINE_SECONDS = 10.0
# The rate is that of the latest stretch, for workers come and go.
_RATE_SECONDS = 30.0
# Workers also wait for the driver and for their inputs, but are taken to work at least this share
# of the time. A long encoding shows as no work at all until it ends.
_LEAST_BUSY_SHARE = 0.7


class ProgressDisplay:
    """Call it with the run's status whenever that may have changed."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Status]] = deque()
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

    def __call__(self, status: Status) -> None:
        now = time.monotonic()
        done, total, workers, *_ = status
        if not done:
            self._samples.clear()
        if not self._samples or now - self._samples[-1][0] >= _BAR_SECONDS:
            self._samples.append((now, status))
        while len(self._samples) > 2 and now - self._samples[0][0] > _RATE_SECONDS:
            self._samples.popleft()
        if done == total or now - self._shown_at >= (_BAR_SECONDS if self._bar else _LINE_SECONDS):
            self._shown_at = now
            text = f"{done:,}/{total:,} trials"
            text += " and predictions" * status.has_predictions + self._pace(now, status)
            if done < total:
                text += f", {counted(workers, 'worker')}"
            if self._bar:
                self._bar.update(self._task, completed=done, total=total, description=text)
            else:
                say(text)

    def _pace(self, now: float, status: Status) -> str:
        """Returns the trials a second and the time left, as far as those are known."""
        then, earlier = self._samples[0]
        if status.trials_done == earlier.trials_done or now == then:
            return ""
        rate = (status.trials_done - earlier.trials_done) / (now - then)
        text = f", {rate:,.{0 if rate >= 10 else 2}f} a second"
        seconds, is_complete = status.work_left
        if not (seconds and status.workers):
            return text
        busy_share = (status.seconds_spent - earlier.seconds_spent) / (now - then) / status.workers
        busy_workers = status.workers * min(max(busy_share, _LEAST_BUSY_SHARE), 1)
        left = timedelta(seconds=round(seconds / busy_workers))
        return f"{text}, {'' if is_complete else 'at least '}{left} left"
