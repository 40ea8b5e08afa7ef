"""Drives an `Estimator` that was written for AlphaRTC, as its receiver would."""

from typing import Any

import numpy as np

from jobs.plugins.reports import Report, checked

# This is its default `bwe_feedback_duration`.
_INTERVAL_MS = 200
_VIDEO_PAYLOAD_TYPE, _SSRC = 125, 1
_IP_AND_UDP_BYTES = 28


class EstimatorDriver:
    """Tells it of the packets as they arrived. A packet that ends an interval brings a question."""

    def __init__(self, estimator: Any) -> None:
        self._estimator = estimator
        self._asked_ms = 0

    def on_report(self, report: Report, now_ms: float) -> float | None:
        estimate = None
        traits = report.arrival_ms, report.sequence, report.sent_ms, report.size_bytes
        packets = np.column_stack([*traits, report.is_padding])[~report.is_lost]
        in_order = packets[packets[:, 0].argsort(kind="stable")].astype(np.int64)
        for arrival_ms, sequence, sent_ms, size, is_padding in in_order.tolist():
            body_bytes = size - report.header_bytes
            self._estimator.report_states(
                {
                    "send_time_ms": sent_ms,
                    "arrival_time_ms": arrival_ms,
                    "payload_type": _VIDEO_PAYLOAD_TYPE,
                    "sequence_number": sequence,
                    "ssrc": _SSRC,
                    "padding_length": body_bytes if is_padding else 0,
                    "header_length": max(report.header_bytes - _IP_AND_UDP_BYTES, 0),
                    "payload_size": 0 if is_padding else body_bytes,
                }
            )
            if arrival_ms - self._asked_ms > _INTERVAL_MS:
                self._asked_ms = arrival_ms
                estimate = checked("bitrate", self._estimator.get_estimated_bandwidth(), 0)
        return estimate
