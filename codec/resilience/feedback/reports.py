"""Defines the loss reports that the receiver sends back to the sender."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from codec.base.arrays import Flags
from codec.model.coded_picture import CodedPicture
from codec.model.reference_order import NEWEST_FIRST, ReferenceOrder


class Report(NamedTuple):
    """The receiver's report on one picture that was not skipped. The defaults mean no loss."""

    # Whether any of the picture was lost, or found to be damaged.
    is_damaged: bool = False
    # Only a codec that offers `REFERENCE_CONTROL` reports the other two fields, and only for a
    # damaged picture. This one says whether each macroblock was decoded.
    arrived: Flags | None = None
    # The order in which the decoder took this picture's reference list to be. It is a guess if the
    # picture header was lost.
    order: ReferenceOrder = NEWEST_FIRST


class Reporter:
    """Makes one receiver's report on each picture. A codec's subclass may report more detail."""

    # The codec's own parse of every picture reported on, if it had to parse any.
    parsed: Sequence[Any] = ()

    def report(
        self, sent: CodedPicture, copies: Sequence[bytes], arrived: Flags, has_bit_errors: bool
    ) -> Report:
        """Returns the report on the picture `sent`.

        `copies` are the picture's segments as received, with any bit errors, and `arrived` says
        whether each of them arrived.
        """
        return Report(is_damaged=not arrived.all())
