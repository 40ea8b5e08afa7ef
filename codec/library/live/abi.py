"""Loads a library's C functions, and checks that its structures are laid out as declared.

A structure that is declared wrongly would let the library write outside it, and crash the process.
"""

import ctypes
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any

import av
import av.codec.codec

from codec.base.errors import VideoError

# For each function: the type of its result, and then the types of its arguments.
Prototypes = Mapping[str, tuple[Any, ...]]

_POINTER_BYTES = 8
# No version of any structure here comes near this size.
_PROBE_BYTES = 1 << 16
_UNWRITTEN = b"\xa5"


def fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    """Declares consecutive fields of one type.

    >>> [name for name, _ in fields(ctypes.c_int, "width height")]
    ['width', 'height']
    """
    return [(name, kind) for name in names.split()]


def refusal(library: str, reason: str) -> VideoError:
    """Returns the error for a library that is not the one whose structures are declared."""
    return VideoError(
        f"simctl cannot steer the {library} of this PyAV ({av.__version__}) during a call: "
        f"{reason}. It needs PyAV's own wheel, on 64-bit Linux or macOS."
    )


def load(library: str, prototypes: Prototypes) -> ctypes.CDLL:
    """Returns a handle with these functions declared, or raises a VideoError if one is missing."""
    if ctypes.sizeof(ctypes.c_void_p) != _POINTER_BYTES:
        raise refusal(library, f"this processor's pointers do not have {_POINTER_BYTES} bytes")
    try:
        # The handle of an extension module also finds the symbols of the libraries that it links.
        handle = ctypes.CDLL(av.codec.codec.__file__)
    except OSError as error:
        raise refusal(library, f"it cannot be loaded ({error})") from None
    for name, (result, *arguments) in prototypes.items():
        if not (function := getattr(handle, name, None)):
            raise refusal(library, f"it has no function {name}")
        function.restype, function.argtypes = result, arguments
    return handle


def check_layout(
    library: str,
    kind: type[ctypes.Structure],
    initialise: Callable[[Any], object],
    expected: Mapping[str, object],
    spare_bytes: int = 0,
) -> None:
    """Raises a VideoError unless `initialise` fills just a `kind`, with the `expected` values.

    It is given far more memory than is declared, so that a larger structure does no harm. It
    may leave the last `spare_bytes` alone.
    """
    memory = bytearray(_UNWRITTEN * _PROBE_BYTES)
    structure = kind.from_buffer(memory)
    initialise(structure)
    written, declared = len(memory.rstrip(_UNWRITTEN)), ctypes.sizeof(kind)
    if not declared - spare_bytes <= written <= declared:
        raise refusal(library, f"its {kind.__name__} has {written} bytes, and not {declared}")
    for name, value in expected.items():
        if (found := attrgetter(name)(structure)) != value:
            raise refusal(library, f"its {kind.__name__}.{name} reads {found}, and not {value}")
