"""Each picture's header."""

from fractions import Fraction

from codec.h263.syntax.formats import Format
from codec.h263.syntax.picture_layer import PictureHeader

# The format is stated again after this many seconds or pictures, whichever is longer (5.1.4.1).
_RESTATE_AFTER = 5


class Headers:
    def __init__(self, form: Format, frame_rate: Fraction) -> None:
        self._format = form
        # Above the clock's rate, temporal references would repeat.
        self._ticks_per_picture = max(float(form.clock / frame_rate), 1.0)
        self._period = max(int(_RESTATE_AFTER * frame_rate), _RESTATE_AFTER)
        self._stated_at = 0
        self._rounding = 0

    def next(self, picture: int, intra: bool, qp: int) -> PictureHeader:
        """For picture number `picture`. It is asked once for each that is not skipped."""
        # Rounding up and down by turns keeps half-pel prediction from brightening the picture.
        self._rounding = int(self._format.extended and not intra and not self._rounding)
        if states_format := intra or picture - self._stated_at >= self._period:
            self._stated_at = picture
        time = round(picture * self._ticks_per_picture) % self._format.ticks_in_cycle
        return PictureHeader(self._format, time, intra, qp, self._rounding, states_format)
