"""Says how far the effect of a loss reaches in a decoder, so that the rest need not be decoded."""

from typing import NamedTuple

from codec.base.arrays import Integers


class Healing(NamedTuple):
    """What is certain of one stream under one receiver. The defaults promise nothing.

    The receiver has healed at an entry point of the stream if that picture, and `settling_pictures`
    in all, arrive whole. From there to the next loss it displays the clean decode.
    """

    settling_pictures: int | None = None
    # Whether the pictures before the first loss are displayed as in the clean decode. A decoder
    # that holds pictures back may drop them because of a later loss.
    is_causal: bool = False
    # Whether a new decoder, started where this one has healed, deals with the next losses in just
    # the same way: if whole pictures are lost, and if some are lost only in part. That fails if
    # the decoder then reads what its buffers held before.
    forgets_before_whole_losses: bool = False
    forgets_before_partial_losses: bool = False


class Excerpt(NamedTuple):
    """The part of a stream to decode, in each of several trials."""

    # They begin at an entry point.
    pictures: range
    # For each trial, the first picture whose scores are needed.
    first_measured: Integers
