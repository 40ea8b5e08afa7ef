"""What the receivers hold while a picture is decoded."""

from typing import NamedTuple

from codec.base.arrays import Bytes, Flags, Integers, Records
from codec.base.jit import inline
from codec.dsp.prediction import ReferenceList
from codec.model.grid import Grid


class Receivers(NamedTuple):
    """Each array but `stored` has a row a receiver. Nothing here comes from a lost segment."""

    grid: Grid
    current: Bytes
    # The current picture's macroblocks. Those that did not arrive are LOST, with zero vectors.
    macroblock_info: Records
    # The previous picture's, with whatever vectors concealment gave the lost ones.
    previous_macroblock_info: Records
    # Whether anything arrived of any earlier picture.
    has_history: Flags
    # All receivers' earlier pictures, and where each receiver's begin, the newest first.
    stored: Bytes
    starts: Integers

    def only(self, receiver: int) -> "Receivers":
        """Views of one receiver's rows."""
        rows = ("current", "macroblock_info", "previous_macroblock_info", "has_history", "starts")
        return self._replace(
            **{name: getattr(self, name)[receiver : receiver + 1] for name in rows}
        )


@inline
def reference_list_of(receivers: Receivers, receiver: int, rounding: int) -> ReferenceList:
    return ReferenceList(receivers.stored, receivers.starts[receiver], rounding)
