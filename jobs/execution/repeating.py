"""Finds a plug-in that keeps state between trials, by running some of them a second time."""

from collections.abc import Callable, Sequence

import numpy as np

from jobs.base.errors import PluginError
from jobs.plugins.options import PluginOptions
from jobs.store.recheck import first_difference
from jobs.trials.predictions.choice import Predictor
from jobs.trials.rows import Rows

# A trial is repeated in a worker's first batch, and whenever its trials have grown so many times.
_GROWTH = 16


class Repeater:
    """Watches one worker's batches of one point. `new_runner` must remember no earlier scores."""

    def __init__(
        self, plugins: Sequence[PluginOptions], new_runner: Callable[[], Predictor]
    ) -> None:
        self._plugins = plugins
        self._new_runner = new_runner
        self._done = self._due = 0

    def check(self, rows: Rows) -> None:
        """Raises a PluginError if the batch's worst trial comes out differently now."""
        self._done += len(rows)
        if not self._plugins or self._done < self._due:
            return
        self._due = _GROWTH * self._done
        suspects = [each for each in self._plugins if each.keeps_state()]
        worst = int(np.argmin(rows["psnr_y"]))
        trial = rows.trials[worst : worst + 1]
        first = {
            name: np.broadcast_to(each, len(rows))[[worst]] for name, each in rows.columns.items()
        }
        if suspects or first_difference(first, self._new_runner().rows(trial).columns):
            places = (each.script.place_of(each.entry) for each in suspects or self._plugins)
            raise PluginError(
                f"{', or '.join(places)}: it answers differently when a trial is run again. A "
                "plug-in must keep nothing between trials, and take no randomness or time from "
                "elsewhere."
            )
