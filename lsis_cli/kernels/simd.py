"""A numba type for `WIDTH` numbers that move together, one for each path.

Kernels written with it read like scalar code, and LLVM splits each operation over whatever vector
registers the processor has. Plain loops left to its auto-vectoriser ran at half the speed.
Arithmetic mixes freely with scalars. Loads and stores are not bounds-checked.

A vector has the precision of the array that it was loaded from, and scalars are rounded to it. So
one source compiles to a kernel in doubles or in singles, by the types of its arguments.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from lsis_cli.arrays import Array
from lsis_cli.kernels.compiler import inline

WIDTH = 16
"""Paths come in multiples of this. It spans several registers, so that their latencies overlap."""

Lanes = Any
"""How kernels annotate a vector: the type exists only in compiled code."""


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, WIDTH))


def _instruction(result: Any, operands: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """An intrinsic's signature and code. Scalar operands are spread to the first vector's type."""
    vector = next(operand for operand in (*operands, result) if isinstance(operand, _Vector))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def spread(value: Any, operand: Any) -> Any:
            if isinstance(operand, _Vector):
                return value
            empty = ir.Constant(context.get_value_type(vector), None)
            scalar = context.cast(builder, value, operand, vector.element)
            first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
            zeros = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
            return builder.shuffle_vector(first, empty, zeros)

        return emit(builder, *map(spread, values, operands))

    return result(*operands), generate


def _define(operations: tuple[Any, ...], on_floats: str | None, on_integers: str | None) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _Vector) else right
        if isinstance(vector.element, types.Float):
            name, options = on_floats, {"flags": ("contract",)}
        else:
            name, options = on_integers, {}
        return _instruction(
            vector,
            (left, right),
            lambda builder, *pair: getattr(builder, str(name))(*pair, **options),
        )

    def select(left, right):  # type: ignore[no-untyped-def]  # numba compares the annotations
        if isinstance(left, _Vector) or isinstance(right, _Vector):
            return lambda left, right: apply(left, right)
        return None

    for operation in operations:
        overload(operation)(select)


_define((operator.add, operator.iadd), "fadd", "add")
_define((operator.sub, operator.isub), "fsub", "sub")
_define((operator.mul, operator.imul), "fmul", "mul")
_define((operator.truediv, operator.itruediv), "fdiv", None)
_define((operator.and_,), None, "and_")
_define((operator.or_,), None, "or_")
_define((operator.xor, operator.ixor), None, "xor")
_define((operator.lshift,), None, "shl")
_define((operator.rshift,), None, "lshr")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    if isinstance(index_type, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    else:
        pairs = [(values[1], index_type)]
    index = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, context.get_value_type(_Vector(array_type.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`load(array, index)`: the `WIDTH` values from `index` on, in a C-contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_Vector(array.dtype)(array, index), generate) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`store(array, index, lanes)`: the reverse of `load`. Floats take the array's precision."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        converted = _in_precision(context, builder, values[2], lanes, _Vector(array.dtype))
        builder.store(converted, _address(context, builder, signature, values), align=4)

    return (types.void(array, index, lanes), generate) if array.layout == "C" else None


def _in_precision(context: Any, builder: Any, value: Any, source: _Vector, target: _Vector) -> Any:
    if source.element.bitwidth == target.element.bitwidth:
        return value
    convert = builder.fpext if target.element == types.float64 else builder.fptrunc
    return convert(value, context.get_value_type(target))


@intrinsic
def in_precision_of(_: Any, array: Any, lanes: Any) -> Any:
    """The same numbers, rounded or widened to the precision of `array`."""
    target = _Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _in_precision(context, builder, values[1], lanes, target)

    return target(array, lanes), generate


@intrinsic
def by_precision(_: Any, like: Any, double: Any, single: Any) -> Any:
    """One of the two, by the precision of the vector or array `like`. The other costs no time."""
    element = like.element if isinstance(like, _Vector) else like.dtype
    place = 2 if element == types.float32 else 1
    operands = [types.unliteral(operand) for operand in (like, double, single)]
    return operands[place](*operands), lambda context, builder, signature, values: values[place]


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch the cache line at `index`. An index past the end does no harm."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, values), byte)
        builder.call(function, [address, word(0), word(3), word(1)])

    return types.void(array, index), generate


@intrinsic
def broadcast(_: Any, scalar: Any) -> Any:
    """The same number in every lane: a single if it is one, and otherwise a double."""
    element = types.float32 if scalar == types.float32 else types.float64
    return _instruction(_Vector(element), (scalar,), lambda builder, lanes: lanes)


@intrinsic
def at_most(_: Any, lanes: Any, bound: Any) -> Any:
    """The lesser of each lane and `bound`. NaN stays NaN."""
    return _instruction(lanes, (lanes, bound), _replace_where(">"))


@intrinsic
def at_least(_: Any, lanes: Any, bound: Any) -> Any:
    """The greater of each lane and `bound`. NaN stays NaN."""
    return _instruction(lanes, (lanes, bound), _replace_where("<"))


def _replace_where(comparison: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(comparison, x, y), y, x)


@intrinsic
def where_below(_: Any, lanes: Any, bound: Any, below: Any, otherwise: Any) -> Any:
    """In each lane, `below` if it is less than `bound`, and else `otherwise`."""

    def emit(builder: Any, x: Any, y: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, y), *choices)

    return _instruction(lanes, (lanes, bound, below, otherwise), emit)


@intrinsic
def lanes_below(_: Any, lanes: Any, bound: Any) -> Any:
    """An integer with one bit set for each lane that is less than `bound`."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", x, y), ir.IntType(WIDTH))
        return builder.zext(mask, ir.IntType(64))

    return _instruction(types.int64, (lanes, bound), emit)


@intrinsic
def trailing_zeros(_: Any, number: Any) -> Any:
    """The place of an integer's lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return number(number), generate


def _conversion(name: str, targets: dict[int, Any]) -> Any:
    """`targets` has the result's element for each width, in bits, of the operand's."""

    @intrinsic
    def convert(_: Any, lanes: Any) -> Any:
        result = _Vector(targets[lanes.element.bitwidth])

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, name)(values[0], context.get_value_type(result))

        return result(lanes), generate

    return convert


bits_of = _conversion("bitcast", {64: types.uint64, 32: types.uint32})
from_bits = _conversion("bitcast", {64: types.float64, 32: types.float32})
low_half = _conversion("trunc", {64: types.uint32})
signed_to_double = _conversion("sitofp", {32: types.float64})
signed_to_single = _conversion("sitofp", {32: types.float32})


def _call(builder: Any, name: str, lanes: Any) -> Any:
    signature = ir.FunctionType(lanes.type, [lanes.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [lanes])


@intrinsic
def reverse_bits(_: Any, lanes: Any) -> Any:
    """Each 32-bit lane, mirrored."""
    name = f"llvm.bitreverse.v{WIDTH}i32"
    return _instruction(lanes, (lanes,), lambda builder, x: _call(builder, name, x))


@intrinsic
def square_root(_: Any, lanes: Any) -> Any:
    name = f"llvm.sqrt.v{WIDTH}f{lanes.element.bitwidth}"
    return _instruction(lanes, (lanes,), lambda builder, x: _call(builder, name, x))


@inline
def aligned_rows(rows: int, dtype: np.dtype[Any]) -> Array:
    """Zeroed scratch space of one vector a row, on cache-line boundaries."""
    memory = np.zeros((rows + 1) * WIDTH, dtype)
    skip = (-np.int64(memory.ctypes.data) % 64) // memory.itemsize
    return memory[skip : skip + rows * WIDTH].reshape((rows, WIDTH))
