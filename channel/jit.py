"""Compiles this package's hot loops with numba."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_kernels: list[Any] = []
_observers: list[Callable[[Any], None]] = []


def kernel(function: Function, **options: bool) -> Function:
    """Makes numba compile the function at its first call."""
    _kernels.append(numba.njit(nogil=True, error_model="numpy", **options)(function))
    for observer in _observers:
        observer(_kernels[-1])
    return cast(Function, _kernels[-1])


def network_kernel(function: Function) -> Function:
    """Marks a kernel that allocates no arrays.

    In return numba counts no references to them, which would cost more than the events do.
    """
    return kernel(function, _nrt=False)


def network_step(function: Function) -> Function:
    """Marks a function that only a `network_kernel` calls."""
    return network_subroutine(function, forceinline=True)


def network_subroutine(function: Function, forceinline: bool = False) -> Function:
    """Does the same for a function that is too long to be copied into each of its callers."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(error_model="numpy", forceinline=forceinline, **options)(function)
    return cast(Function, compiled)


def for_each_kernel(observer: Callable[[Any], None]) -> None:
    """Calls `observer` with each kernel's dispatcher, those of later imports included.

    This package knows of no cache, so its user can give the kernels one in this way.
    """
    _observers.append(observer)
    for dispatcher in _kernels:
        observer(dispatcher)


def compiled_for(function: Function, *arguments: Any) -> Function:
    """Returns a kernel's machine code for arguments of just these types, which it does not check.

    For records and nested tuples, finding the type at each call takes longer than a few events do.
    """
    signature = tuple(map(numba.typeof, arguments))
    return cast(Function, cast(Any, function).compile(signature))


def of_fixed_types(function: Function) -> Function:
    """Makes a kernel skip numba's check of types, as every call has those of the first."""
    compiled: list[Function] = []

    @wraps(function, updated=())
    def call(*arguments: Any) -> Any:
        if not compiled:
            compiled.append(compiled_for(function, *arguments))
        return compiled[0](*arguments)

    return cast(Function, call)
