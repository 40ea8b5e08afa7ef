"""Lists what is measured of a call over a network, beside the quality of its pictures.

Points can be judged by any of these as they can by PSNR, though for most of them less is better.
"""

import math
from typing import Literal

from codec.metrics.catalogue import METRICS, PSNR_OF_MEAN_MSE, Metric, MetricName

CallMetricName = Literal[
    "delay_ms_p50",
    "delay_ms_p95",
    "stalls",
    "stall_ms",
    "shown_per_second",
    "packets_dropped",
    "packets_late",
    "packets_retransmitted",
    "keyframe_requests",
]
AnyMetricName = Literal[MetricName, CallMetricName]


def _metric(name: str, title: str, unit: str = "", digits: int = 2, less: bool = True) -> Metric:
    return Metric(name, name, title, unit, digits, cap=math.inf, min_side=1, less_is_better=less)


DELAY_P50 = _metric("delay_ms_p50", "median delay", "ms", digits=1)
DELAY_P95 = _metric("delay_ms_p95", "95th percentile of delay", "ms", digits=1)
STALLS = _metric("stalls", "stalls in a call")
STALL_TIME = _metric("stall_ms", "time stalled in a call", "ms", digits=1)
SHOWN = _metric("shown_per_second", "new pictures a second", less=False)
PACKET_COUNTS = (
    _metric("packets_dropped", "packets dropped by the queue"),
    _metric("packets_late", "packets that came too late"),
    _metric("packets_retransmitted", "packets retransmitted"),
)
KEY_REQUESTS = _metric("keyframe_requests", "requests for a key picture")

CALL_METRICS = {
    each.name: each
    for each in (DELAY_P50, DELAY_P95, STALLS, STALL_TIME, SHOWN, *PACKET_COUNTS, KEY_REQUESTS)
}
ALL_METRICS = METRICS | CALL_METRICS
ALL_BY_COLUMN = {metric.column: metric for metric in (*ALL_METRICS.values(), PSNR_OF_MEAN_MSE)}
