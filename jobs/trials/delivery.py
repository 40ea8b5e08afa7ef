"""Defines what the sender and the link pass on to play-out and the receiver."""

from typing import Any, NamedTuple

from codec.base.arrays import Flags, Integers
from codec.model.decoding import ReceivedStream
from jobs.trials.payload import Payload


class Delivery(NamedTuple):
    """What arrived of one payload, in each of the trials that sent it."""

    # The numbers of those trials. Every array here has a row for each.
    trials: Integers
    payload: Payload
    received: ReceivedStream
    # Whether each trial may differ from the loss-free decode. One that cannot is never decoded.
    may_differ: Flags
    # Bit rates and packet counts, by result column. Each has a value per trial, or one for all.
    traffic: dict[str, Any]
