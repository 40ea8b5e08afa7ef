"""Chooses which of libvpx's three reference buffers each picture reads, and which it replaces."""

from typing import NamedTuple

from codec.library.live.references import IntactPictures
from codec.library.live.vpx_api import FORCE_KEY
from codec.model.layers import PATTERNS

_BUFFERS = _LAST, _GOLDEN, _ALTERNATE = range(3)
# These are libvpx's flags for one picture, with a flag for each buffer.
_DO_NOT_READ = (1 << 16, 1 << 17, 1 << 21)
_DO_NOT_REPLACE = (1 << 18, 1 << 22, 1 << 23)


class BufferPlan(NamedTuple):
    """How one picture is to be coded."""

    number: int
    layer: int
    # The picture that it predicts from. A key picture has none.
    reference: int | None
    # The buffer that it reads, and those that it replaces.
    read: int
    replaced: tuple[int, ...]
    flags: int


class ReferenceBuffers:
    """Knows which picture each buffer holds.

    The last frame's buffer holds the newest picture of layer 0. With spare pictures, the golden and
    the alternate buffer take turns to keep a checkpoint. A checkpoint is replaced only once the
    other is acknowledged, or as old as the spare pictures. So one of them always precedes a loss
    within that reach.

    Without spare pictures, the golden buffer holds the middle one of three layers. With them it is
    taken, so the top layer predicts from layer 0 alone.
    """

    def __init__(self, layer_count: int, spare_pictures: int, is_last_only: bool) -> None:
        """With one layer and no spare pictures, libvpx chooses for itself unless `is_last_only`."""
        self._layers = PATTERNS[layer_count].layers if layer_count > 1 else (0,)
        self._spare_pictures = spare_pictures
        self._is_left_to_library = not (layer_count > 1 or spare_pictures or is_last_only)
        self._held: dict[int, BufferPlan] = {}
        self._last_key = 0

    @property
    def base_pictures(self) -> list[int]:
        """The pictures of layer 0 that the buffers hold."""
        return [held.number for held in self._held.values() if not held.layer]

    def plan(self, number: int, intact: IntactPictures) -> BufferPlan:
        """Plans a picture that predicts from the newest intact one that its layer may use."""
        layer = self._layers[(number - self._last_key) % len(self._layers)]
        usable = {
            buffer: held.number
            for buffer, held in self._held.items()
            if held.number in intact and held.layer < max(layer, 1)
        }
        if not usable:
            # If libvpx chooses, only the last frame's buffer is known to hold what is planned.
            known = (_LAST,) if self._is_left_to_library else tuple(_BUFFERS)
            flags = FORCE_KEY | self._flags(_LAST, (_LAST,))
            return BufferPlan(number, 0, None, _LAST, known, flags)
        read = self._read(usable, intact.reported)
        replaced = self._replaced(number, layer, usable, intact.reported)
        return BufferPlan(number, layer, usable[read], read, replaced, self._flags(read, replaced))

    def store(self, plan: BufferPlan) -> None:
        """Notes that a picture was coded as planned, and not dropped."""
        self._held |= dict.fromkeys(plan.replaced, plan)
        if plan.reference is None:
            self._last_key = plan.number

    def _read(self, usable: dict[int, int], reported: int) -> int:
        return max(usable, key=usable.__getitem__)

    def _replaced(
        self, number: int, layer: int, usable: dict[int, int], reported: int
    ) -> tuple[int, ...]:
        if layer:
            is_middle = layer < max(self._layers)
            return (_GOLDEN,) if is_middle and not self._spare_pictures else ()
        if not self._spare_pictures:
            return (_LAST,)
        older, newer = sorted((_GOLDEN, _ALTERNATE), key=lambda buffer: usable.get(buffer, -1))
        if older not in usable:
            return (_LAST, older)
        is_due = usable[newer] < reported or number - usable[newer] >= self._spare_pictures
        return (_LAST, older) if is_due else (_LAST,)

    def _flags(self, read: int, replaced: tuple[int, ...]) -> int:
        if self._is_left_to_library:
            return 0
        unread = sum(_DO_NOT_READ) - _DO_NOT_READ[read]
        return unread | sum(_DO_NOT_REPLACE[each] for each in _BUFFERS if each not in replaced)


class AcknowledgedBuffers(ReferenceBuffers):
    """Reads only the newest acknowledged picture, or else the key picture.

    The other two buffers keep pictures that await their reports, half a round trip apart. So a
    reference is between one round trip and one and a half old.
    """

    def _read(self, usable: dict[int, int], reported: int) -> int:
        acknowledged = [buffer for buffer in usable if usable[buffer] < reported]
        oldest = min(usable, key=usable.__getitem__)
        return max(acknowledged, key=usable.__getitem__, default=oldest)

    def _replaced(
        self, number: int, layer: int, usable: dict[int, int], reported: int
    ) -> tuple[int, ...]:
        read = self._read(usable, reported)
        free = [each for each in _BUFFERS if each != read and usable.get(each, -1) <= usable[read]]
        round_trip = number + 1 - reported
        is_due = 2 * (number - max(usable.values())) >= round_trip
        return tuple(free[:1]) if is_due else ()
