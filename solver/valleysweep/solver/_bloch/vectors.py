"""A SIMD vector of doubles for kernels, with one in each lane. It compiles to LLVM's vectors, which suit any
processor."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic, models, overload, register_model

from .._compiled import inlined, kernel
from .._types import Floats


def _processor_features() -> str:
    """The processor features that Numba compiles for. Cached files are named by them, so vector widths are never
    mixed."""
    if (chosen := getattr(config, "CPU_FEATURES", None)) is not None:
        return str(chosen)
    try:
        return str(binding.get_host_cpu_features().flatten()) if getattr(config, "ENABLE_AVX", True) else ""
    except RuntimeError:  # LLVM cannot list them on every platform.
        return ""


# The factorisation keeps fourteen vectors at hand. At eight lanes only AVX-512 has the registers for that.
LANES = 8 if "+avx512f" in _processor_features() else 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="valleysweep.Vector")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _constant(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * LANES)


def _type_load(typing: Any, array: Any, index: Any) -> Any:
    return _vector(array, types.intp), lambda *call: call[1].load(_address(*call), align=8, typ=_VECTOR)


def _type_store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.none(array, types.intp, _vector), generate


def _type_splat(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_constant(0.0), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), [0] * LANES))

    return _vector(types.float64), generate


def _type_if_negative(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", arguments[0], _constant(0.0)), *arguments[1:])

    return _vector(_vector, _vector, _vector), generate


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def type_instruction(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _vector(_vector, _vector), generate

    apply = intrinsic(type_instruction)
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _vector else None)


load = intrinsic(_type_load)  # load(array, i) reads row i of a contiguous array of shape (…, LANES), counted flat.
store = intrinsic(_type_store)
splat = intrinsic(_type_splat)
if_negative = intrinsic(_type_if_negative)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@kernel
def vectors(count: int) -> Floats:
    """Allocate `count` vectors for the kernels of methods.md §3, so that none straddles two cache lines."""
    room = np.empty((count + 1) * LANES)
    start = (-room.ctypes.data // 8) % LANES
    return room[start : start + count * LANES].reshape(count, LANES)


@inlined
def load_four(array: Floats, at: int) -> tuple[Any, Any, Any, Any]:
    return load(array, at), load(array, at + 1), load(array, at + 2), load(array, at + 3)


@inlined
def size_of(value: Any) -> Any:
    return if_negative(value, splat(0.0) - value, value)


@inlined
def is_negative(value: Any) -> Any:
    return if_negative(value, splat(1.0), splat(0.0))
