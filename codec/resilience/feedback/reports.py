"""Defines the loss reports that the receiver sends back to the sender."""

from typing import NamedTuple

from codec.base.arrays import Flags
from codec.model.coded_picture import CodedPicture
from codec.model.reference_order import NEWEST_FIRST, ReferenceOrder


class PictureReport(NamedTuple):
    """The receiver's report on one picture that was not skipped. The defaults mean no loss."""

    # Whether any of the picture was lost.
    is_damaged: bool = False
    # Only a codec that offers `REFERENCE_CONTROL` reports the other two fields, and only for a
    # damaged picture. This one says whether each macroblock was decoded.
    arrived: Flags | None = None
    # The order in which the decoder took this picture's reference list to be. It is a guess if the
    # picture header was lost.
    order: ReferenceOrder = NEWEST_FIRST


INTACT = PictureReport()


class ReportReader:
    """Tells the sender what one receiver's losses mean. A codec's subclass may find more detail."""

    def read(self, sent: CodedPicture, arrived: Flags) -> PictureReport:
        """Returns the report on the next picture, given whether each of its segments arrived."""
        return PictureReport(is_damaged=not arrived.all())
