"""Temporary arrays on the stack for kernels, which cannot allocate on the heap."""

from typing import Any

from numba import types
from numba.core import cgutils

from codec.dsp.simd import primitive


@primitive
def scratch(_: Any, size: Any, dtype: Any) -> Any:
    """Returns `np.empty(size, dtype)` on the stack. `size` must be a compile-time constant.

    The array is valid only until the function that asked for it returns.
    """
    if not isinstance(size, types.IntegerLiteral):
        return None
    array_type = types.Array(dtype.instance_type, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = context.get_data_type(array_type.dtype)
        item_bytes = context.get_constant(types.intp, context.get_abi_sizeof(element))
        array = context.make_array(array_type)(context, builder)
        context.populate_array(
            array,
            data=cgutils.alloca_once(builder, element, size=size.literal_value),
            shape=[context.get_constant(types.intp, size.literal_value)],
            strides=[item_bytes],
            itemsize=item_bytes,
            meminfo=None,
        )
        return array._getvalue()

    return array_type(size, dtype), generate
