"""Kernels and their parts live in one process with other people's numba code."""

import numpy as np
import pytest
from numba import njit

from codec.base.jit import apart, subroutine
from codec.base.linking import KernelCompiler


@apart
def last(unused, values):
    return values[-1]


def test_a_part_keeps_its_arguments_outside_the_kernel_that_dropped_one():
    first, second = np.arange(3), np.arange(8)
    whole = njit(pipeline_class=KernelCompiler)(lambda a, b: last(a, b))
    assert whole(first, second) == 7
    assert njit(lambda a, b: last(a, b))(first, second) == 7


def test_a_part_is_compiled_once_for_all_constants_and_python_cannot_call_it():
    double = subroutine(lambda value: 2 * value)
    assert njit(lambda: double(3) + double(4))() == 14
    assert len(double.overloads) == 1
    with pytest.raises(TypeError, match="only compiled code"):
        double(3)
