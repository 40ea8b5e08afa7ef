"""Refuses a name for a plug-in's metric that some table of results has a use for."""

import re
from collections.abc import Iterable, Sequence

from jobs.base.errors import SweepError
from jobs.plugins.metric import MetricPlugin
from jobs.sweep.call_metrics import ALL_METRICS
from jobs.sweep.labels import column_name

# The columns that are no metrics: of the rows, the summary, a comparison and a goal's answer.
_OTHER_COLUMNS = """
    point scheme trial picture frozen delay_ms predictor errors concealed
    trials psnr_y_p5 freeze_length interval_trusted stopped trace_calls estimate predictions
    trials_saved averaged choice pairing_gain rate rate_y
    condition outcome first_trial clearly_within predictions_alone
"""
# These are the forms of the columns that are named after another.
_DERIVED = re.compile(
    r"(baseline|bd)_.*|.*_(low|high)|(.*_)?(difference|verdict|reason|holds_for|trials_needed)"
)


def check_metric_names(plugins: Sequence[MetricPlugin], swept_keys: Iterable[str]) -> None:
    """Raises a SweepError at the first clash. Case is ignored, as SQL ignores it."""
    taken = {*ALL_METRICS, *_OTHER_COLUMNS.split(), *(column_name(k).lower() for k in swept_keys)}
    for plugin in plugins:
        name = plugin.column.lower()
        if name in taken or _DERIVED.fullmatch(name):
            raise SweepError(
                f"A metric cannot be called {plugin.column}, which clashes with another column. "
                "Give it a name, as in metrics: [{path: ..., name: my_metric}]."
            )
        taken.add(name)
