"""Motion vectors as differences from their neighbours' median (H.263, 6.1.1)."""

from codec.arrays import Bytes, Records
from codec.h263.bits import INVALID, peek, put, put_symbol, read_symbol
from codec.h263.codes import READ_MVD, WRITE_MVD
from codec.jit import inline, step

# In half pixels.
LOWEST_VECTOR = -32
HIGHEST_VECTOR = 31


@inline
def median(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), c))


@step
def predict_vector(field: Records, index: int, columns: int, first: int) -> tuple[int, int]:
    """The predictor for macroblock `index`, in a segment that begins at macroblock `first`."""
    column = index % columns
    left_x = left_y = right_x = right_y = 0
    if column > 0:
        left_x, left_y = field[index - 1].vx, field[index - 1].vy
    if index - columns < first:
        return left_x, left_y
    above = field[index - columns]
    if column < columns - 1:
        right_x, right_y = field[index - columns + 1].vx, field[index - columns + 1].vy
    return median(left_x, above.vx, right_x), median(left_y, above.vy, right_y)


@inline
def _wrap(component: int) -> int:
    """Each code stands for two differences 64 apart, of which one gives a vector in range."""
    return ((component + 32) & 63) - 32


@inline
def component_bits(component: int, predicted: int) -> int:
    magnitude = abs(_wrap(component - predicted))
    return int(WRITE_MVD[magnitude] & 0xFF) + (magnitude != 0)


@step
def write_component(buffer: Bytes, position: int, component: int, predicted: int) -> int:
    difference = _wrap(component - predicted)
    position = put_symbol(buffer, position, WRITE_MVD, abs(difference))
    return put(buffer, position, int(difference < 0), 1) if difference else position


@step
def read_component(data: Bytes, position: int, predicted: int) -> tuple[int, int]:
    """A vector component and the position after it, which may be INVALID."""
    magnitude, position = read_symbol(data, position, READ_MVD)
    if position == INVALID or magnitude == 0:
        return predicted, position
    return _wrap(predicted + (-magnitude if peek(data, position, 1) else magnitude)), position + 1
