"""SIMD vectors for numba kernels. They have nothing to do with motion vectors.

A vector is a value like any number: `load` it, use `+ - * >> & | ^ abs` on it, `store` it. Its
elements are called lanes. A scalar right operand is repeated in every lane, and arithmetic wraps in
the lane's own type. Lanes of 32-bit floats have `+ - * /`, each rounded as for a single number.
LLVM turns the generic vector types into SSE, AVX or NEON, whichever the machine has.

Offsets count elements from the start of a flat array, and are checked under NUMBA_BOUNDSCHECK.

Each `primitive` below is a numba intrinsic. Its docstring says what a call does in a kernel, while
its body receives the types of the arguments and generates the LLVM code.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, cast

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# The width of the widest registers that the kernels are compiled for. NEON's are narrower still,
# but there are twice as many of them as AVX2 has.
REGISTER_BYTES = 64 if "+avx512f" in _FEATURES else 32
CACHE_LINE_BYTES = 64

# Vectors exist in compiled code only, so Python's type checker has nothing to follow.
Vector = Any
Primitive = Callable[..., Any]

_INDEX = ir.IntType(32)


class VectorType(types.Type):  # type: ignore[misc]
    """The numba type of a SIMD vector of `lanes` numbers of type `dtype`."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        self.is_float = dtype == types.float32
        element = ir.FloatType() if self.is_float else ir.IntType(dtype.bitwidth)
        self.llvm = ir.VectorType(element, lanes)
        super().__init__(name=f"vector({dtype}, {lanes})")

    def __reduce__(self) -> tuple[Any, ...]:
        return VectorType, (self.dtype, self.lanes)


register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def primitive(define: Callable[..., Any]) -> Primitive:
    """Makes a numba intrinsic of a function from argument types to (signature, code generator)."""
    return cast(Primitive, intrinsic(prefer_literal=True)(define))


def _shuffle(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """Emits a vector of the given lanes of `first` and `second`, numbered end to end."""
    order = [int(lane) for lane in lanes]
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(order))


def _broadcast(
    context: Any, builder: Any, value: Any, value_type: Any, vector_type: VectorType
) -> Any:
    """Emits a vector with a scalar in every lane. A vector is returned as it is."""
    if isinstance(value_type, VectorType):
        return value
    scalar = context.cast(builder, value, value_type, vector_type.dtype)
    single = builder.insert_element(vector_type.llvm(ir.Undefined), scalar, _INDEX(0))
    return _shuffle(builder, single, single, [0] * vector_type.lanes)


def _call_intrinsic(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Emits a call of the LLVM intrinsic `name`, specialised for its first argument's type."""
    suffix = f"v{args[0].type.count}{args[0].type.element.intrinsic_name}"
    signature = ir.FunctionType(result, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, args)


def _pointer(
    context: Any, builder: Any, array_type: Any, array: Any, offset: Any, lanes: int
) -> Any:
    """Emits a vector pointer to `array[offset]`, with bounds checks if they are switched on."""
    array_struct = context.make_array(array_type)(context, builder, array)
    if config.BOUNDSCHECK:
        for index in (offset, builder.add(offset, offset.type(lanes - 1))):
            cgutils.do_boundscheck(context, builder, index, array_struct.nitems)
    vector = VectorType(array_type.dtype, lanes).llvm
    return builder.bitcast(builder.gep(array_struct.data, [offset]), vector.as_pointer())


def _row_pointers(
    context: Any, builder: Any, array_type: Any, args: Any, rows: int, lanes: int
) -> list[Any]:
    """Emits a vector pointer to each row. `args` begins with the array, offset and stride."""
    array, offset, stride = args[:3]
    starts = [builder.add(offset, builder.mul(stride, stride.type(row))) for row in range(rows)]
    return [_pointer(context, builder, array_type, array, start, lanes) for start in starts]


def _concatenate(builder: Any, parts: list[Any]) -> Any:
    """Emits the concatenation of vectors of one type. Their count must be a power of two."""
    while len(parts) > 1:
        lanes = range(2 * parts[0].type.count)
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffle(builder, first, second, lanes) for first, second in pairs]
    return parts[0]


@primitive
def load(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Returns `array[offset : offset + lanes]`. `lanes` must be a compile-time constant."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, array, args[0], args[1], lanes.literal_value)
        return builder.load(pointer, align=1)

    return VectorType(array.dtype, lanes.literal_value)(array, types.intp, lanes), generate


@primitive
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Writes a vector into `array`, from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _pointer(context, builder, array, args[0], args[1], vector.lanes)
        builder.store(args[2], pointer, align=1)

    return types.void(array, types.intp, VectorType(array.dtype, vector.lanes)), generate


@primitive
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Asks the processor to bring `array[offset]` into its cache. It may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # The constants ask for a read, into the nearest cache, of data rather than code.
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, types.intp), generate


def rectangle(rows: int, columns: int) -> tuple[Primitive, Primitive]:
    """Returns a load and a store primitive for a rectangle, held as one vector in raster order.

    Both take an array, an offset and a stride, and the store also takes the vector. `rows` must be
    a power of two.
    """

    @primitive
    def load_rows(_: Any, array: Any, offset: Any, stride: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointers = _row_pointers(context, builder, array, args, rows, columns)
            return _concatenate(builder, [builder.load(row, align=1) for row in pointers])

        return VectorType(array.dtype, rows * columns)(array, types.intp, types.intp), generate

    @primitive
    def store_rows(_: Any, array: Any, offset: Any, stride: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            pointers = _row_pointers(context, builder, array, args, rows, columns)
            for row, pointer in enumerate(pointers):
                lanes = range(row * columns, (row + 1) * columns)
                builder.store(_shuffle(builder, args[3], args[3], lanes), pointer, align=1)

        whole = VectorType(array.dtype, rows * columns)
        return types.void(array, types.intp, types.intp, whole), generate

    return load_rows, store_rows


load_block, store_block = rectangle(8, 8)


@primitive
def join(_: Any, first: Any, second: Any) -> Any:
    """Returns `np.concatenate([first, second])`, for two vectors of one type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _concatenate(builder, list(args))

    return VectorType(first.dtype, 2 * first.lanes)(first, first), generate


@primitive
def repeat(_: Any, value: Any, dtype: Any, lanes: Any) -> Any:
    """Returns `np.full(lanes, value, dtype)`. `lanes` must be a compile-time constant."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    result = VectorType(dtype.instance_type, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(context, builder, args[0], value, result)

    return result(value, dtype, lanes), generate


@primitive
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """Returns `vector.astype(dtype)`. Converting to a narrower type drops the high bits.

    The vector's own lanes must be integers.
    """
    result = VectorType(dtype.instance_type, vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if result.is_float:
            return (builder.sitofp if vector.dtype.signed else builder.uitofp)(args[0], result.llvm)
        if result.dtype.bitwidth < vector.dtype.bitwidth:
            return builder.trunc(args[0], result.llvm)
        return (builder.sext if vector.dtype.signed else builder.zext)(args[0], result.llvm)

    return result(vector, dtype), generate


@primitive
def view(_: Any, vector: Any, dtype: Any) -> Any:
    """Returns `vector.view(dtype)`: the same bits, as lanes of another type."""
    lane_type = dtype.instance_type
    result = VectorType(lane_type, vector.lanes * vector.dtype.bitwidth // lane_type.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], result.llvm)

    return result(vector, dtype), generate


@primitive
def clip(_: Any, vector: Any, low: Any, high: Any) -> Any:
    """Returns `np.clip(vector, low, high)`. Each limit is a scalar or a vector."""
    sign = "s" if vector.dtype.signed else "u"

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        floor, ceiling = (
            _broadcast(context, builder, args[i], signature.args[i], vector) for i in (1, 2)
        )
        raised = _call_intrinsic(builder, f"{sign}max", vector.llvm, args[0], floor)
        return _call_intrinsic(builder, f"{sign}min", vector.llvm, raised, ceiling)

    return vector(vector, low, high), generate


@primitive
def multiply_add(_: Any, vector: Any, factor: Any, addend: Any) -> Any:
    """Returns `vector * factor + addend`, for floating-point lanes. `factor` may be a scalar.

    It is rounded once if the processor has a fused multiply-add, and twice otherwise.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factors = _broadcast(context, builder, args[1], factor, vector)
        return _call_intrinsic(builder, "fmuladd", vector.llvm, args[0], factors, args[2])

    return vector(vector, factor, vector), generate


@primitive
def square_root(_: Any, vector: Any) -> Any:
    """Returns `np.sqrt(vector)`, for floating-point lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call_intrinsic(builder, "sqrt", vector.llvm, *args)

    return vector(vector), generate


def _saturating(name: str) -> Primitive:
    """Returns the primitive for the LLVM saturating operation `name`."""

    @primitive
    def combine(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _call_intrinsic(builder, f"{name}.sat", first.llvm, *args)

        return first(first, first), generate

    return combine


# These take unsigned lanes, and clamp the result to the lane's range instead of wrapping.
add_saturating = _saturating("uadd")
subtract_saturating = _saturating("usub")


@primitive
def where(_: Any, mask: Any, if_set: Any, if_clear: Any) -> Any:
    """Returns `np.where(mask, if_set, if_clear)`. Only a mask's highest bits are read."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed("<", args[0], mask.llvm(None)), *args[1:])

    return if_set(mask, if_set, if_set), generate


@primitive
def total(_: Any, vector: Any) -> Any:
    """Returns the sum of the lanes. It is taken in their own type, which must be wide enough."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        narrow = _call_intrinsic(builder, "vector.reduce.add", vector.llvm.element, args[0])
        return context.cast(builder, narrow, vector.dtype, types.int64)

    return types.int64(vector), generate


@primitive
def nonzero_lanes(_: Any, vector: Any) -> Any:
    """Returns an integer whose bit i is set if lane i is not zero, for up to 64 lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.icmp_signed("!=", args[0], vector.llvm(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(vector.lanes)), ir.IntType(64))

    return types.int64(vector), generate


def permutation(order: Iterable[int]) -> Primitive:
    """Returns a primitive that computes `vector[order]`. Lanes may be repeated or left out."""
    lanes = list(order)

    @primitive
    def permute(_: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _shuffle(builder, args[0], args[0], lanes)

        return VectorType(vector.dtype, len(lanes))(vector), generate

    return permute


@primitive
def matrix_product(_: Any, left: Any, right: Any) -> Any:
    """Returns `left @ right`, for 8×8 matrices held as 64 lanes in raster order."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = left.llvm(None)
        for k in range(8):
            column = _shuffle(builder, args[0], args[0], (lane // 8 * 8 + k for lane in range(64)))
            row = _shuffle(builder, args[1], args[1], (8 * k + lane % 8 for lane in range(64)))
            result = builder.add(result, builder.mul(column, row))
        return result

    return left(left, left), generate


def _define_operator(
    symbols: Iterable[Any], signed: str = "", unsigned: str = "", floating: str = ""
) -> None:
    """Overloads Python operators for vectors, with an LLVM instruction for each kind of lane."""

    def instruction_for(vector: VectorType) -> str:
        return floating if vector.is_float else signed if vector.dtype.signed else unsigned

    def result_type(left: Any, right: Any) -> Any:
        if not (isinstance(left, VectorType) and instruction_for(left)):
            return None
        scalar = types.Float if left.is_float else types.Integer
        return left if right == left or isinstance(right, scalar) else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = signature.args
        instruction = getattr(builder, instruction_for(left))
        return instruction(args[0], _broadcast(context, builder, args[1], right, left))

    for symbol in symbols:
        type_callable(symbol)(lambda _: result_type)
        for right in (VectorType, types.Integer, types.Float):
            lower_builtin(symbol, VectorType, right)(generate)


_define_operator((operator.add, operator.iadd), "add", "add", "fadd")
_define_operator((operator.sub,), "sub", "sub", "fsub")
_define_operator((operator.mul,), "mul", "mul", "fmul")
_define_operator((operator.truediv,), floating="fdiv")
_define_operator((operator.rshift,), "ashr", "lshr")
_define_operator((operator.and_,), "and_", "and_")
_define_operator((operator.or_,), "or_", "or_")
_define_operator((operator.xor,), "xor", "xor")

type_callable(abs)(lambda _: lambda vector: vector if isinstance(vector, VectorType) else None)
lower_builtin(abs, VectorType)(
    lambda context, builder, signature, args: _call_intrinsic(
        builder, "abs", args[0].type, args[0], cgutils.false_bit
    )
)
