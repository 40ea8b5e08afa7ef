"""Sends trials without feedback, in which the streams are the same every time."""

from collections.abc import Iterator

from codec.video.clip import Clip
from jobs.trials.batch import Link
from jobs.trials.delivery import Delivery
from jobs.trials.encoding import Encoding
from jobs.trials.payload import Payload
from jobs.trials.point import Point


class Sender:
    """Sends the point's encoding as it is."""

    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        method = point.settings.descriptions
        side_bytes = method.make_side_information(
            clip, [each.clean_pictures() for each in encoding.streams]
        )
        # This is what is sent as long as no feedback reports a loss.
        self.payload = Payload(encoding.streams, side_bytes, method.side_information_assured)

    def trials_at_once(self, link: Link) -> int:
        """Returns the largest number of trials that `send` should be given."""
        return link.trials_at_once

    def send(self, link: Link, trials: range) -> Iterator[Delivery]:
        """Yields deliveries that hold each of the trials once, in any order."""
        yield link.carry(trials)

    def warm_up(self, link: Link) -> None:
        """Calls each kernel that `send` needs only after a loss, so that it gets compiled."""
