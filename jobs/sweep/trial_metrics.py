"""Describes the columns that every trial has, so that points can be judged by them as by PSNR."""

import math

from codec.metrics.catalogue import PSNR, Metric


def column_metric(name: str, title: str, unit: str = "", digits: int = 2) -> Metric:
    """Returns the metric that is the mean of a column, of which less is better."""
    return Metric(name, name, title, unit, digits, cap=math.inf, min_side=1, less_is_better=True)


def _psnr(name: str, title: str) -> Metric:
    return PSNR._replace(name=name, column=name, title=title)


CLEAN_PSNR = _psnr("psnr_y_clean", "luma PSNR with nothing lost")
CONCEALED_PSNR = _psnr("psnr_y_concealed", "luma PSNR of concealed macroblocks")
ERRORS = tuple(
    column_metric(f"mse_{letter}", f"mean squared error of {plane}")._replace(cap=255**2)
    for letter, plane in (("y", "luma"), ("u", "Cb"), ("v", "Cr"))
)
RATES = tuple(
    column_metric(f"kbps_{part}", title, "kbit/s", digits=1)
    for part, title in (
        ("source", "source rate"),
        ("wire", "rate on the wire"),
        ("parity", "rate of parity"),
        ("retransmitted", "rate of retransmissions"),
        ("padding", "rate of padding"),
    )
)
PACKETS_SENT = column_metric("packets_sent", "video packets sent")
BITS_SENT = column_metric("bits_sent", "bits sent", digits=0)
PACKET_LOSS = column_metric("packet_loss", "share of packets lost after repair", digits=5)._replace(
    cap=1
)
HARMED_PACKETS = (
    column_metric("packets_lost", "packets lost after repair"),
    column_metric("packets_damaged", "packets decoded with wrong bits"),
)
BIT_ERRORS = column_metric("bit_errors", "wrong bits before FEC")
RESIDUAL_BIT_ERRORS = column_metric("residual_bit_errors", "wrong bits after FEC")
CONCEALED = column_metric("concealed_macroblocks", "concealed macroblocks", digits=1)
FREEZES = (
    column_metric("frozen_pictures", "frozen pictures"),
    column_metric("freezes", "runs of frozen pictures"),
    column_metric("longest_freeze", "longest freeze", "pictures"),
)

TRIAL_METRICS = {
    each.name: each
    for each in (
        *(CLEAN_PSNR, CONCEALED_PSNR, *ERRORS, *RATES, PACKETS_SENT, BITS_SENT),
        *(PACKET_LOSS, *HARMED_PACKETS, BIT_ERRORS, RESIDUAL_BIT_ERRORS, CONCEALED, *FREEZES),
    )
}


def is_fixed(metric: Metric, has_feedback: bool, adapts: bool) -> bool:
    """Returns whether the channel's draws cannot reach a metric, so that one trial tells it."""
    is_the_senders = metric in (*RATES, PACKETS_SENT, BITS_SENT)
    return not adapts and (metric == CLEAN_PSNR or (is_the_senders and not has_feedback))
