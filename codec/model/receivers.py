"""Holds the state of several receivers' decoders while they decode one picture."""

from typing import NamedTuple

from codec.base.arrays import Bytes, Flags, Integers, Records
from codec.base.jit import inline
from codec.dsp.prediction import ReferenceList
from codec.model.grid import Grid


class Receivers(NamedTuple):
    """The pictures and macroblock info of several receivers, for reconstruction and concealment.

    Every array but `stored` has one row for each receiver. Nothing here comes from a lost segment.
    """

    grid: Grid
    # The picture being decoded, as flat 4:2:0, indexed [receiver, byte].
    current: Bytes
    # The current picture's macroblocks. Those that did not arrive are LOST, with zero vectors.
    macroblock_info: Records
    # The previous picture's macroblocks, with whatever vectors concealment gave the lost ones.
    previous_macroblock_info: Records
    # Whether anything arrived of any earlier picture.
    has_history: Flags
    # All receivers' stored pictures, in one flat array.
    stored: Bytes
    # The offset in `stored` of each reference picture, indexed [receiver, reference], newest first.
    starts: Integers

    def only(self, receiver: int) -> "Receivers":
        """Returns the state of one receiver, as views that share memory with this one."""
        per_receiver = (
            "current",
            "macroblock_info",
            "previous_macroblock_info",
            "has_history",
            "starts",
        )
        return self._replace(
            **{name: getattr(self, name)[receiver : receiver + 1] for name in per_receiver}
        )


@inline
def reference_list_of(receivers: Receivers, receiver: int, rounding: int) -> ReferenceList:
    """Returns one receiver's reference pictures, with the rounding type for interpolation."""
    return ReferenceList(receivers.stored, receivers.starts[receiver], rounding)
