"""What passes from the sender and the link to play-out and the receiver."""

from typing import Any, NamedTuple

from codec.base.arrays import Flags, Integers
from codec.model.decoding import ReceivedStream
from jobs.trials.payload import Payload


class Delivery(NamedTuple):
    """What the link left of one payload, in each of the trials that sent it."""

    # The numbers of those trials. Every array here has a row for each.
    trials: Integers
    payload: Payload
    received: ReceivedStream
    # Whether a trial may show anything but the clean decode. One that does not is never decoded.
    may_differ: Flags
    # What crossed the link, by the name of its column: a value for each trial, or one for all.
    traffic: dict[str, Any]
