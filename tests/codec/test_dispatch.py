"""A kernel runs the machine code that numba itself would choose for its arguments."""

from collections import namedtuple

import numpy as np
import pytest

from codec.base.arrays import frozen
from codec.base.dispatch import Kernel

Forward = namedtuple("Forward", "values step")
Backward = namedtuple("Backward", "step values")


def uncached(function):
    return Kernel(function, targetoptions={"nopython": True})


def test_a_change_of_type_at_any_depth_gets_code_of_its_own():
    def second(outer):
        return outer[0].values.flat[1] + outer[0].step

    values = np.arange(10, 16)
    arrays = values, frozen(values), values[::2], values.astype("f8"), values.reshape(2, 3).T
    cases = [Forward(array, 1) for array in (*arrays, values.reshape(2, 3))]
    cases += [Forward(values, 0.5), Backward(3, values)]
    compiled = uncached(second)
    for case in cases * 2:
        assert compiled((case,)) == second((case,))
    assert len(compiled.overloads) == len(cases)


def test_records_of_short_lived_dtypes_are_not_mistaken_for_each_other():
    compiled = uncached(lambda records: records[0].a)
    for names in ["ab", "ba"] * 20:
        dtype = [(name, np.int64) for name in names]
        assert compiled(np.array([(0, 1)], dtype)) == names.index("a")


def test_arguments_that_the_hash_cannot_tell_apart_are_left_to_numba():
    compiled = uncached(lambda record, step=1: record.a + step)
    for kind in ("i8", "f8") * 2:
        record = np.array([(3,)], [("a", kind)])[0]
        assert (compiled(record, 2), compiled(record), compiled(record, step=4)) == (5, 4, 7)


def test_an_error_in_a_kernel_reaches_the_caller_every_time():
    compiled = uncached(lambda value: 6 // value)
    assert compiled(2) == compiled(2) == 3
    with pytest.raises(ZeroDivisionError):
        compiled(0)
