"""Encodes bins with CABAC, the arithmetic code of HEVC's slice data (H.265, 9.3)."""

from codec.library.syntax.bits import fixed

# The width of the less probable bin's part of the interval, by state and by the interval's quarter
# (rangeTabLps).
_LESS_PROBABLE_WIDTHS = """
    128 176 208 240  128 167 197 227  128 158 187 216  123 150 178 205  116 142 169 195
    111 135 160 185  105 128 152 175  100 122 144 166   95 116 137 158   90 110 130 150
     85 104 123 142   81  99 117 135   77  94 111 128   73  89 105 122   69  85 100 116
     66  80  95 110   62  76  90 104   59  72  86  99   56  69  81  94   53  65  77  89
     51  62  73  85   48  59  69  80   46  56  66  76   43  53  63  72   41  50  59  69
     39  48  56  65   37  45  54  62   35  43  51  59   33  41  48  56   32  39  46  53
     30  37  43  50   29  35  41  48   27  33  39  45   26  31  37  43   24  30  35  41
     23  28  33  39   22  27  32  37   21  26  30  35   20  24  29  33   19  23  27  31
     18  22  26  30   17  21  25  28   16  20  23  27   15  19  22  25   14  18  21  24
     14  17  20  23   13  16  19  22   12  15  18  21   12  14  17  20   11  14  16  19
     11  13  15  18   10  12  15  17   10  12  14  16    9  11  13  15    9  11  12  14
      8  10  12  14    8   9  11  13    7   9  11  12    7   9  10  12    7   8  10  11
      6   8   9  11    6   7   9  10    6   7   8   9
"""
# The state that follows each state after the less probable bin (transIdxLps).
_STATES_AFTER_SURPRISE = """
     0  0  1  2  2  4  4  5  6  7  8  9  9 11 11 12 13 13 15 15 16 16 18 18 19 19 21 21 22 22 23 24
    24 25 26 26 27 27 28 29 29 30 30 30 31 32 32 33 33 33 34 34 35 35 35 36 36 36 37 37 37 38 38
"""
_WIDTHS = [int(width) for width in _LESS_PROBABLE_WIDTHS.split()]
_NEXT_STATES = [int(state) for state in _STATES_AFTER_SURPRISE.split()]
_LAST_STATE = 62
_INTERVAL_BITS = 9
_END_WIDTH = 2


class Context:
    """The adaptive probability of one kind of bin, from its initValue and the slice's QP."""

    def __init__(self, init_value: int, qp: int) -> None:
        slope = (init_value >> 4) * 5 - 45
        offset = ((init_value & 15) << 3) - 16
        level = min(max((slope * qp >> 4) + offset, 1), 126)
        self.likely_bin = int(level > 63)
        self.state = level - 64 if self.likely_bin else 63 - level


class CabacWriter:
    """Codes one slice. The interval's bottom is a number of any length, so nothing is carried."""

    def __init__(self) -> None:
        self._bottom = 0
        self._interval = 510
        self._length = _INTERVAL_BITS

    def put(self, context: Context, value: int) -> None:
        """Codes a bin, and adapts its context."""
        unlikely_width = _WIDTHS[4 * context.state + (self._interval >> 6 & 3)]
        self._interval -= unlikely_width
        if value == context.likely_bin:
            context.state = min(context.state + 1, _LAST_STATE)
        else:
            self._bottom += self._interval
            self._interval = unlikely_width
            context.likely_bin ^= context.state == 0
            context.state = _NEXT_STATES[context.state]
        self._renormalise()

    def put_bypassed_zero(self) -> None:
        """Codes a 0 with a probability of one half."""
        self._bottom <<= 1
        self._length += 1

    def put_no_end(self) -> None:
        """Codes a 0 for a flag that would end the arithmetic code, such as a slice's last."""
        self._interval -= _END_WIDTH
        self._renormalise()

    def end(self) -> str:
        """Codes the flag that ends the slice, and returns all the bits, up to the stop bit."""
        return fixed((self._bottom + self._interval - _END_WIDTH) | 1, self._length)

    def _renormalise(self) -> None:
        shift = _INTERVAL_BITS - self._interval.bit_length()
        self._bottom <<= shift
        self._interval <<= shift
        self._length += shift
