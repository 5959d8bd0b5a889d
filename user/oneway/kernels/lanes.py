"""Real and complex 16-lane vectors for numba. All the LLVM plumbing of the kernels is here.

LLVM lowers `<16 x float>` to whatever the processor has. Kernels write vector arithmetic with the
ordinary operators; scalars broadcast. `pointer + n` moves a pointer by n elements.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from oneway.kernels import LANES

# A kernel's annotations are its machine signature: see POINTERS. To mypy they are all opaque.
Lanes: TypeAlias = Any
ComplexLanes: TypeAlias = Any
Field: TypeAlias = Any
Vectors: TypeAlias = Any
Reals: TypeAlias = Any
Complexes: TypeAlias = Any
Indices: TypeAlias = Any
Words: TypeAlias = Any

OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nnan", "nsz"}, "_nrt": False}
inline = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)

_FLOAT, _INT, _WORD, _VOID = ir.FloatType(), ir.IntType(32), ir.IntType(64), ir.VoidType()
_VECTOR = ir.VectorType(_FLOAT, LANES)
_FUSE = ("contract",)
_X86_FLUSHES, _ARM_FLUSHES = 0x9FC0, 1 << 24


class _RealType(types.Type):
    pass


class _ComplexType(types.Type):
    pass


_real, _complex = _RealType("Lanes"), _ComplexType("ComplexLanes")
register_model(_RealType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_ComplexType)(
    lambda manager, kind: models.StructModel(manager, kind, [("real", _real), ("imag", _real)])
)
make_attribute_wrapper(_ComplexType, "real", "real")
make_attribute_wrapper(_ComplexType, "imag", "imag")

POINTERS = {
    "Field": types.CPointer(_complex),
    "Vectors": types.CPointer(_real),
    "Reals": types.CPointer(types.float32),
    "Complexes": types.CPointer(types.complex64),
    "Indices": types.CPointer(types.int32),
    "Words": types.CPointer(types.int64),
}


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """An operand as vectors: one if it is real, two if it is complex."""
    if kind == _real:
        return [value]
    if kind == _complex:
        return [builder.extract_value(value, part) for part in (0, 1)]
    if isinstance(kind, types.Complex):
        scalars = [builder.extract_value(value, part) for part in (0, 1)]
        return [_parts(context, builder, kind.underlying_float, scalar)[0] for scalar in scalars]
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INT(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))]


def _whole(builder: Any, parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    shared = [builder.fadd(x, y, flags=_FUSE) for x, y in zip(a, b, strict=False)]
    return shared + a[len(b) :] + b[len(a) :]


def _subtract(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    shared = [builder.fsub(x, y, flags=(*_FUSE, "nsz")) for x, y in zip(a, b, strict=False)]
    return shared + a[len(b) :] + [builder.fneg(y) for y in b[len(a) :]]


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    terms = [builder.fmul(x, y, flags=_FUSE) for x, y in product(a, b)]
    if len(terms) < 4:
        return terms
    return [builder.fsub(terms[0], terms[3], flags=_FUSE), builder.fadd(terms[1], terms[2], flags=_FUSE)]


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c for complex numbers, as four fused operations. Left to itself, LLVM makes six."""

    def fused(x: Any, y: Any, z: Any) -> Any:
        return _llvm(builder, "llvm.fmuladd.v16f32", _VECTOR, x, y, z)

    (ar, ai), (br, bi), (cr, ci) = (_parts(None, builder, _complex, value) for value in (a, b, c))
    real, imag = fused(builder.fneg(ai), bi, fused(ar, br, cr)), fused(ai, br, fused(ar, bi, ci))
    return _whole(builder, [real, imag])


def _divide(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    if len(b) == 1:
        return [builder.fdiv(x, b[0]) for x in a]
    conjugate = [b[0], builder.fneg(b[1])]
    scale = builder.fdiv(_VECTOR([1.0] * LANES), _multiply(builder, b, conjugate)[0])
    return _multiply(builder, _multiply(builder, a, conjugate), [scale])


def _extreme(comparison: str) -> Callable[..., list[Any]]:
    return lambda builder, a, b: [builder.select(builder.fcmp_ordered(comparison, a[0], b[0]), a[0], b[0])]


def _define(functions: tuple[Any, ...], emit: Callable[..., list[Any]]) -> None:
    def result_type(a: Any, b: Any) -> Any:
        if {a, b} & {_real, _complex}:
            return _complex if any(isinstance(x, _ComplexType | types.Complex) for x in (a, b)) else _real
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_parts(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
        return _whole(builder, emit(builder, a, b))

    for function in functions:
        type_callable(function)(lambda context: result_type)
        for pair in product((_RealType, _ComplexType, types.Number), repeat=2):
            if pair != (types.Number, types.Number):
                lower_builtin(function, *pair)(lower)


_define((operator.add, operator.iadd), _add)
_define((operator.sub, operator.isub), _subtract)
_define((operator.mul, operator.imul), _multiply)
_define((operator.truediv,), _divide)
_define((max,), _extreme(">"))
_define((min,), _extreme("<"))

type_callable(operator.add)(lambda context: lambda a, b: a if isinstance(a, types.CPointer) else None)
lower_builtin(operator.add, types.CPointer, types.Integer)(
    lambda context, builder, signature, values: builder.gep(values[0], [values[1]])
)


def _llvm(builder: Any, name: str, result: Any, *values: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values, **options)


def _primitive(result: Any, emit: Callable[..., Any], *operands: Any) -> Any:
    """A numba function that runs `emit(builder, *values)`. Scalars given for vectors broadcast."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        converted = [
            _parts(context, builder, given, value)[0]
            if wanted == _real
            else context.cast(builder, value, given, wanted or given)
            for wanted, given, value in zip(operands, signature.args, values, strict=True)
        ]
        value = emit(builder, *converted)
        return context.get_dummy_value() if result == types.void else value

    typers = (
        lambda typing: (result(), lower),
        lambda typing, a: (result(a), lower),
        lambda typing, a, b: (result(a, b), lower),
        lambda typing, a, b, c: (result(a, b, c), lower),
        lambda typing, a, b, c, d: (result(a, b, c, d), lower),
        lambda typing, a, b, c, d, e: (result(a, b, c, d, e), lower),
    )
    return intrinsic(typers[len(operands)])


def _lanewise(name: str) -> Any:
    return _primitive(_real, lambda builder, x: _llvm(builder, f"llvm.{name}.v16f32", _VECTOR, x), _real)


def _sum(builder: Any, x: Any) -> Any:
    return _llvm(builder, "llvm.vector.reduce.fadd.v16f32", _FLOAT, _FLOAT(-0.0), x, fastmath=("reassoc",))


def _count_positive(builder: Any, x: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered(">", x, _VECTOR(None)), ir.IntType(LANES))
    return builder.zext(builder.ctpop(mask), _WORD)


def _prefetch(builder: Any, address: Any) -> None:
    for part in (0, 1):
        bytes_at = builder.bitcast(builder.gep(address, [_INT(0), _INT(part)]), cgutils.voidptr_t)
        _llvm(builder, "llvm.prefetch.p0", _VOID, bytes_at, _INT(0), _INT(2), _INT(1))


def _invoke(builder: Any, address: Any, words: Any, line: Any, level: Any, member: Any) -> None:
    entry = ir.FunctionType(_VOID, [words.type, _WORD, _WORD, _WORD])
    builder.call(builder.inttoptr(address, entry.as_pointer()), [words, line, level, member])


def swap_float_mode(builder: Any, mode: Any) -> Any:
    """Set the processor's register of floating-point modes, and return what it held.

    If `mode` is None, denormal numbers become zero.
    """
    processor = builder.module.triple.split("-")[0]
    if processor in ("aarch64", "arm64"):
        previous = _llvm(builder, "llvm.aarch64.get.fpcr", _WORD)
        flushing = builder.or_(previous, _WORD(_ARM_FLUSHES))
        _llvm(builder, "llvm.aarch64.set.fpcr", _VOID, flushing if mode is None else mode)
        return previous
    if processor != "x86_64":
        return _WORD(0)
    slot = cgutils.alloca_once(builder, _INT)
    _llvm(builder, "llvm.x86.sse.stmxcsr", _VOID, builder.bitcast(slot, cgutils.voidptr_t))
    previous = builder.zext(builder.load(slot), _WORD)
    builder.store(_INT(_X86_FLUSHES) if mode is None else builder.trunc(mode, _INT), slot)
    _llvm(builder, "llvm.x86.sse.ldmxcsr", _VOID, builder.bitcast(slot, cgutils.voidptr_t))
    return previous


def _load(builder: Any, at: Any) -> Any:
    return builder.load(builder.bitcast(at, _VECTOR.as_pointer()), align=4)


def _store(builder: Any, at: Any, x: Any) -> None:
    builder.store(x, builder.bitcast(at, _VECTOR.as_pointer()), align=4)


sqrt, nearest = _lanewise("sqrt"), _lanewise("rint")
pair = _primitive(_complex, lambda builder, *parts: _whole(builder, list(parts)), _real, _real)
multiply_add = _primitive(_complex, _multiply_add, None, None, None)
broadcast = _primitive(_real, lambda builder, x: x, _real)
lane_sum = _primitive(types.float32, _sum, _real)
count_positive = _primitive(types.int64, _count_positive, _real)
load = _primitive(_real, _load, None)
store = _primitive(types.void, _store, None, _real)
prefetch = _primitive(types.void, _prefetch, None)
invoke = _primitive(types.void, _invoke, types.int64, None, types.int64, types.int64, types.int64)
words_at = _primitive(
    POINTERS["Words"], lambda builder, address: builder.inttoptr(address, _WORD.as_pointer()), types.int64
)
flush_denormals = _primitive(types.int64, lambda builder: swap_float_mode(builder, None))
restore_float_mode = _primitive(types.int64, swap_float_mode, types.int64)
count_up = _primitive(
    types.int64, lambda builder, at: builder.atomic_rmw("add", at, _WORD(1), "acq_rel"), None
)
latest = _primitive(types.int64, lambda builder, at: builder.load_atomic(at, "acquire", 8), None)
