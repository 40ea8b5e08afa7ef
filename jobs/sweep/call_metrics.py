"""Lists what is measured of a call over a network, and joins that to the other metrics."""

from typing import TYPE_CHECKING, Literal

from codec.metrics.catalogue import BY_COLUMN, METRICS, PSNR, PSNR_OF_MEAN_MSE, SSIM, Metric
from jobs.sweep.trial_metrics import (
    BIT_ERRORS,
    BITS_SENT,
    PACKETS_SENT,
    RATES,
    TRIAL_METRICS,
    column_metric,
)

MEDIAN_CALL = "median call's "


def _of_median_call(name: str, title: str) -> Metric:
    """Returns the metric that is the median of a column of times, which is a column of its own."""
    metric = column_metric(name, MEDIAN_CALL + title, "ms", digits=1)
    return metric._replace(column=f"{name}_median")


DELAY_P50 = _of_median_call("delay_ms_p50", "median delay")
DELAY_P95 = _of_median_call("delay_ms_p95", "p95 of delay")
QUEUE_P50 = _of_median_call("queue_ms_p50", "median queueing")
QUEUE_P95 = _of_median_call("queue_ms_p95", "p95 of queueing")
STALLS = column_metric("stalls", "W3C stalls in a call")
STALL_TIME = column_metric("stall_ms", "time in W3C stalls", "ms", digits=1)
FROZEN_TIME = column_metric("frozen_ms", "time with a picture overdue", "ms", digits=1)
# These split `frozen_ms`, in the order of the causes in `channel/call/freeze_causes.py`.
FREEZE_CAUSES = tuple(
    column_metric(f"frozen_ms_{name}", title, "ms", digits=1)
    for name, title in (
        ("loss", "packet loss"),
        ("queue", "the queue"),
        ("outage", "an outage"),
        ("pacer", "the pacer"),
        ("keyframe", "a wait for a key or recovery picture"),
        ("path", "the path's delay"),
    )
)
SHOWN = column_metric("shown_per_second", "new pictures a second")._replace(less_is_better=False)
PACKET_COUNTS = (
    column_metric("packets_dropped", "packets dropped by the queue"),
    column_metric("packets_late", "packets that came too late"),
    column_metric("packets_retransmitted", "packets retransmitted"),
)
KEY_REQUESTS = column_metric("keyframe_requests", "requests for a key picture")
UTILISATION = column_metric("utilisation", "share of the capacity used", digits=3)._replace(cap=1)
COMPETING_RATE = column_metric("kbps_competing", "rate of the competing flows", "kbit/s", digits=1)
TARGET_RATE = column_metric("kbps_target", "controller's target", "kbit/s", digits=1)
HEIGHT = column_metric(
    "picture_height", "height of the coded pictures", "pixels", digits=0
)._replace(less_is_better=False)

CALL_METRICS = {
    each.name: each
    for each in (
        *(DELAY_P50, DELAY_P95, STALLS, STALL_TIME, SHOWN, *PACKET_COUNTS, KEY_REQUESTS),
        *(FROZEN_TIME, UTILISATION, QUEUE_P50, QUEUE_P95, COMPETING_RATE, TARGET_RATE, HEIGHT),
        *FREEZE_CAUSES,
    )
}
# A few bad calls would set the mean of these, so points are judged by their median over calls.
MEDIANS = (DELAY_P50, DELAY_P95, QUEUE_P50, QUEUE_P95)
# These say what was spent or met. They can be higher or lower, but neither is better.
NEUTRAL = (*RATES, PACKETS_SENT, BITS_SENT, BIT_ERRORS, UTILISATION, COMPETING_RATE, TARGET_RATE)

_BY_NAME = METRICS | CALL_METRICS | TRIAL_METRICS
ALL_BY_COLUMN = {metric.column: metric for metric in (*_BY_NAME.values(), PSNR_OF_MEAN_MSE)}
# A metric can be asked for by its name or by its column. `RunSettings.known` adds the plug-ins'.
ALL_METRICS = _BY_NAME | ALL_BY_COLUMN

if TYPE_CHECKING:
    AnyMetricName = str
else:
    # Any text may name a plug-in's metric. The others are listed for an editor to offer.
    AnyMetricName = Literal[tuple(ALL_METRICS)] | str

_TRIAL_COLUMNS = {PSNR_OF_MEAN_MSE.column: "mse_y"} | {each.column: each.name for each in MEDIANS}


def trial_column(column: str) -> str:
    """Returns the column of the trials that a column of the summary is computed from."""
    return _TRIAL_COLUMNS.get(column, column)


def metric_in(column: str) -> Metric:
    """Returns a column's metric. Of a plug-in's, the name tells only enough to print its mean."""
    return ALL_METRICS.get(column) or column_metric(column, column, digits=SSIM.digits)


def is_of_pictures(column: str) -> bool:
    """Returns whether a metric's column is the mean of a measure of each picture's quality."""
    return column in BY_COLUMN or column not in ALL_METRICS


def is_neutral(metric: Metric) -> bool:
    """Returns whether neither more nor less of it is better, or a plug-in's user has not said."""
    return metric.plugin.less_is_better is None if metric.plugin else metric in NEUTRAL


def predicted_column(column: str) -> str:
    """Returns the column of the predictions that corrects it. PSNR stands in for any quality."""
    return PSNR.column if is_of_pictures(column) else trial_column(column)
