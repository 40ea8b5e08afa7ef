"""What a receiver tells the sender."""

from collections.abc import Sequence
from typing import NamedTuple

from codec.base.arrays import Flags
from codec.model.coded_picture import CodedPicture


class Report(NamedTuple):
    """The receiver's report on one picture that was not skipped. By default, all went well."""

    # Whether any of the picture was lost, or found to be damaged.
    harmed: bool = False
    # If so, a codec that offers `REFERENCE_CONTROL` says which macroblocks were decoded; and how
    # many pictures the decoder took it to pass over, which is a guess if its header was lost.
    arrived: Flags | None = None
    lag: int = 0


class FeedbackReports(NamedTuple):
    """All that reaches the sender before it encodes a picture."""

    reports: Sequence[Report] = ()
    # The bits that were just retransmitted, which come out of the bit rate.
    resent_bits: int = 0


class Reporter:
    """Makes one receiver's reports, a picture at a time. A codec may say more than this does."""

    def report(
        self, sent: CodedPicture, copies: Sequence[bytes], arrived: Flags, has_bit_errors: bool
    ) -> Report:
        """`copies` are the picture's segments with any bit errors, and `arrived` flags each."""
        return Report(harmed=not arrived.all())
