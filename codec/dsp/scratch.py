"""Working memory for kernels, which cannot allocate."""

from typing import Any

from numba import types
from numba.core import cgutils

from codec.dsp.vectors import primitive


@primitive
def scratch(_: Any, size: Any, dtype: Any) -> Any:
    """`np.empty(size, dtype)` on the stack, for a constant size. It ends with its function."""
    if not isinstance(size, types.IntegerLiteral):
        return None
    kind = types.Array(dtype.instance_type, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = context.get_data_type(kind.dtype)
        width = context.get_constant(types.intp, context.get_abi_sizeof(element))
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array,
            data=cgutils.alloca_once(builder, element, size=size.literal_value),
            shape=[context.get_constant(types.intp, size.literal_value)],
            strides=[width],
            itemsize=width,
            meminfo=None,
        )
        return array._getvalue()

    return kind(size, dtype), generate
