"""Runs the real procedures for stopping on drawn values, in place of trials and predictions."""

from types import SimpleNamespace

import numpy as np

from jobs.analysis.comparison.estimate import estimate
from jobs.analysis.evidence import Evidence
from jobs.execution.allocation import Allocation
from jobs.execution.stopping import Allotter
from jobs.sweep.run_settings import Stopping

POINT = SimpleNamespace(
    id="p", settings=SimpleNamespace(is_certain=False, controller=None, feedback=None)
)


class _Unforgetting(Evidence):
    def forget(self, point):
        pass


def allotted(rule, real, predicted=None, predictions=0, cheapness=300):
    """Returns the estimate, and the numbers of trials and predictions that were run.

    `real` and `predicted` have a value for each trial number.
    """
    evidence = _Unforgetting([POINT], ["psnr_y"])
    allotter = Allotter(evidence, predictions, {"p": cheapness} if predictions else {})
    if isinstance(rule, Stopping):
        procedure = allotter.until_precise("p", rule, "psnr_y")
    else:
        procedure = allotter.fixed("p", rule)
        evidence.predictions_in_use["p"] = [range(predictions)]
    allocation = Allocation([procedure], {})
    counts = {True: 0, False: 0}
    waiting = allocation.first()
    while waiting:
        point, wanted = waiting.popitem()
        for trials in wanted.trials:
            values = (real if point == "p" else predicted)[trials.start : trials.stop]
            evidence.take_in(point, np.arange(trials.start, trials.stop), {"psnr_y": values})
            counts[point == "p"] += len(trials)
        waiting |= allocation.after(point)
    found = estimate({(): evidence.series("p", "psnr_y", range(counts[True]))})
    return found, counts[True], counts[False]
