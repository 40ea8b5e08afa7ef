"""Works out which macroblocks an H.263 receiver could decode, from the segments that it got."""

import numpy as np

from codec.base.arrays import Flags
from codec.h263.decoder.parses import Parses
from codec.model.coded_picture import CodedPicture
from codec.model.reference_order import NEWEST_FIRST
from codec.resilience.feedback.reports import INTACT, PictureReport, ReportReader


class H263ReportReader(ReportReader):
    """Follows the rules of `lost_headers.py` for one receiver, a picture at a time."""

    def __init__(self, parses: Parses) -> None:
        """`parses` are those of the stream that is sent as long as nothing is lost."""
        self._parses = parses
        self._knows_frame_id = False
        self._assumed_order = NEWEST_FIRST

    def read(self, sent: CodedPicture, arrived: Flags) -> PictureReport:
        flags = arrived.tolist()
        parsed = self._parses.of(sent)
        # The receiver has the first picture's header from setting up the call.
        knows_header = flags[0] or sent.number == 0
        if knows_header:
            self._knows_frame_id = self._knows_frame_id or any(flags[1:])
            self._assumed_order = parsed.order
        if all(flags):
            return INTACT
        usable = arrived if knows_header or self._knows_frame_id else np.zeros_like(arrived)
        return PictureReport(True, usable.take(parsed.macroblocks["segment"]), self._assumed_order)
