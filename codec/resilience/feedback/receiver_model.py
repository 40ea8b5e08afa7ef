"""What the sender knows of the receiver, from its reports alone."""

from collections import deque

from codec.model.coded_picture import CodedPicture
from codec.resilience.feedback.reports import Report


class ReceiverModel:
    """Keeps the pictures that have been sent but not yet reported on."""

    def __init__(self) -> None:
        self._unreported: deque[CodedPicture] = deque()
        # Whether a loss has been reported that the encoder's references do not yet allow for.
        self.out_of_step = False

    @property
    def unreported(self) -> int:
        return len(self._unreported)

    @property
    def key_picture_in_flight(self) -> bool:
        return any(picture.is_key for picture in self._unreported)

    def add_sent(self, picture: CodedPicture) -> None:
        self._unreported.append(picture)

    def add_report(self, report: Report) -> None:
        """Takes in the report on the oldest picture that has none yet."""
        picture = self._unreported.popleft()
        # A key picture that arrives whole ends any earlier damage.
        self.out_of_step = report.harmed or (self.out_of_step and not picture.is_key)
