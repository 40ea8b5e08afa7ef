"""Finds the machine code that fits a kernel's arguments, many times faster than numba does.

On every call, numba spells out the name of each named tuple among the arguments, and of each of its
fields. For the encoder's nested tuples that takes about as long as the kernels themselves. Here,
compiled code hashes the addresses of the arguments' classes and dtypes instead, and numba is asked
only when it meets a new hash.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from codec.base.kernel_cache import keep_in_cache

# This is NumPy's `PyArrayObject`, which is part of its stable binary interface. Every other object
# has the first two fields too.
_OBJECT = np.dtype(
    [
        ("reference_count", np.uint8, object.__basicsize__ - np.intp().itemsize),
        ("type", np.intp),
        ("data", np.intp),
        ("ndim", np.intc),
        ("shape", np.intp),
        ("strides", np.intp),
        ("base", np.intp),
        ("descr", np.intp),
        ("flags", np.intc),
    ],
    align=True,
)
# These are NumPy's flags for C order, Fortran order, alignment and writability.
_TYPED_FLAGS = 0x1 | 0x2 | 0x100 | 0x400
_TUPLE_SUBCLASS = 1 << 26
_ODD_MULTIPLIER = 0x2545F4914F6CDD1D
# The hash tells all that numba's type depends on for these classes, and for NumPy's numbers.
_PLAIN_CLASSES = (np.ndarray, int, float, bool, np.bool_, type(None))
_ARRAY_CLASS = id(np.ndarray)

_type_flags = types.ExternalFunction("PyType_GetFlags", types.ulong(types.intp))
_tuple_size = types.ExternalFunction("PyTuple_Size", types.intp(types.intp))
_tuple_item = types.ExternalFunction("PyTuple_GetItem", types.intp(types.intp, types.intp))


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """The dispatcher of a function that Python calls."""

    def __init__(self, *args: Any, **named: Any) -> None:
        super().__init__(*args, **named)
        self._hash_types = _hash_types
        self._entry_points: dict[int, Callable[..., Any]] = {}
        # Holding the classes and dtypes behind each hash keeps their addresses from being reused.
        self._hashed_types: list[object] = []

    def __call__(self, *args: Any, **named: Any) -> Any:
        if named:
            return super().__call__(*args, **named)
        key = self._hash_types(id(args), _ARRAY_CLASS, 0)
        if entry_point := self._entry_points.get(key):
            return entry_point(*args)
        # The hash has been compiled by now, and can do without numba's search too.
        self._hash_types = _hash_types.get_overload((types.intp,) * 3)
        result = super().__call__(*args)
        self._entry_points[key] = self._entry_point_for(args)
        return result

    def _entry_point_for(self, args: tuple[Any, ...]) -> Any:
        """Returns the machine code for all arguments with this hash, or else numba's own search."""
        values = list(_nested_values(args))
        is_plain = all(
            type(value) in _PLAIN_CLASSES or isinstance(value, tuple) or _is_number(value)
            for value in values
        )
        compiled = is_plain and self.overloads.get(tuple(map(numba.typeof, args)))
        if not compiled:
            return super().__call__
        self._hashed_types += [v.dtype if type(v) is np.ndarray else type(v) for v in values]
        return compiled.entry_point


def _is_number(value: object) -> bool:
    return isinstance(value, np.generic) and value.dtype.kind in "iuf"


def _nested_values(value: object) -> Iterator[object]:
    """Yields a value, and if it is a tuple, all that it holds at any depth."""
    yield value
    for item in value if isinstance(value, tuple) else ():
        yield from _nested_values(item)


@intrinsic  # type: ignore[untyped-decorator]
def _object_at(_: Any, address: Any) -> Any:
    """Returns the Python object at an address, as a record of `_OBJECT`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return numba.from_dtype(_OBJECT)(address), generate


@numba.njit(_nrt=False, no_cfunc_wrapper=True)  # type: ignore[untyped-decorator]
def _hash_types(address: int, array_class: int, key: int) -> int:
    """Returns `key` with the type of the object at `address` mixed in, and those of its items."""

    def mixed(key: int, word: int) -> int:
        product = (key ^ word) * _ODD_MULTIPLIER
        return product ^ product >> 32 & 0xFFFFFFFF

    value = _object_at(address)
    key = mixed(key, value.type)
    if value.type == array_class:
        return mixed(mixed(key, value.descr), value.ndim << 16 | value.flags & _TYPED_FLAGS)
    if _type_flags(value.type) & _TUPLE_SUBCLASS:
        key = mixed(key, _tuple_size(address))
        for index in range(_tuple_size(address)):
            key = _hash_types(_tuple_item(address, index), array_class, key)
    return key


keep_in_cache(_hash_types)
