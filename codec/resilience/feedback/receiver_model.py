"""Tracks what the sender knows about the receiver, from the receiver's reports alone."""

from collections import deque

from codec.model.coded_picture import CodedPicture
from codec.resilience.feedback.reports import PictureReport


class ReceiverModel:
    """The sender's record of reported damage, and of the pictures that still await a report."""

    def __init__(self) -> None:
        self._unreported: deque[CodedPicture] = deque()
        # Whether a loss has been reported that the encoder's references do not yet allow for.
        self.out_of_step = False

    @property
    def unreported(self) -> int:
        """The number of pictures that have been sent but not yet reported on."""
        return len(self._unreported)

    def add_sent(self, picture: CodedPicture) -> None:
        """Records that a picture has been sent, and awaits its report."""
        self._unreported.append(picture)

    def add_report(self, report: PictureReport) -> None:
        """Applies a report to the oldest picture that has not been reported on."""
        picture = self._unreported.popleft()
        # A key picture that arrives whole ends any earlier damage.
        self.out_of_step = report.is_damaged or (self.out_of_step and not picture.is_key)
