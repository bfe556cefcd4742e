"""The machine instructions behind `lanes` and `atomics`. Imported only when something compiles."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from . import atomics, lanes
from .lanes import LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_PLACES = ir.VectorType(ir.IntType(32), LANES)


class _VectorType(types.Type):
    pass


_NUMBERS, _CONDITION = _VectorType("lanes"), _VectorType("lane_flags")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _NUMBERS else _FLAGS)


def _define(function: Any, result: Any, emit: Callable[..., Any], *patterns: Any) -> None:
    """Compile calls of `function` whose types fit a pattern to `emit(builder, *arguments)`."""

    def generic(_: Any, kinds: Any, __: Any) -> Any:
        for pattern in patterns:
            if len(kinds) == len(pattern) and all(map(_fits, kinds, pattern)):
                return result(*map(types.unliteral, kinds))
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for kind, value in zip(signature.args, values, strict=True):
            if isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                value = context.cast(builder, value, kind, types.int64)
            arguments.append(value)
        value = emit(builder, *arguments)
        return context.get_dummy_value() if result == types.none else value

    infer_global(function)(type("Template", (AbstractTemplate,), {"generic": generic}))
    for pattern in patterns:
        lower_builtin(function, *pattern)(lower)


def _fits(kind: Any, wanted: Any) -> bool:
    if wanted is types.Array:
        return isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C"
    return isinstance(kind, wanted) if isinstance(wanted, type) else bool(kind == wanted)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    one = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _PLACES([0] * LANES))


def _address(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at], inbounds=True), _VECTOR.as_pointer())


def _arithmetic(name: str, builder: Any, one: Any, other: Any) -> Any:
    return getattr(builder, name)(_spread(builder, one), _spread(builder, other))


def _compare(symbol: str, builder: Any, one: Any, other: Any) -> Any:
    return builder.fcmp_ordered(symbol, _spread(builder, one), _spread(builder, other))


def _where(builder: Any, condition: Any, yes: Any, no: Any) -> Any:
    return builder.select(condition, _spread(builder, yes), _spread(builder, no))


def _extreme(symbol: str, builder: Any, one: Any, other: Any) -> Any:
    return _where(builder, _compare(symbol, builder, one, other), one, other)


def _fold(combine: Callable[..., Any], builder: Any, value: Any) -> Any:
    for half in (4, 2, 1):
        turned = _PLACES([lane ^ half for lane in range(LANES)])
        value = combine(builder, value, builder.shuffle_vector(value, value, turned))
    return builder.extract_element(value, ir.IntType(32)(0))


def _lane_numbers(builder: Any, first: Any) -> Any:
    offset = _spread(builder, builder.sitofp(first, ir.DoubleType()))
    return builder.fadd(offset, _VECTOR([float(lane) for lane in range(LANES)]))


def _bits(builder: Any, number: Any) -> Any:
    return builder.bitcast(builder.trunc(number, ir.IntType(LANES)), _FLAGS)


def _load(builder: Any, data: Any, at: Any) -> Any:
    return builder.load(_address(builder, data, at), align=8)


def _store(builder: Any, data: Any, at: Any, value: Any) -> None:
    builder.store(value, _address(builder, data, at), align=8)


def _watch(builder: Any, data: Any) -> Any:
    return builder.load_atomic(data, "acquire", 8)


def _publish(builder: Any, data: Any, value: Any) -> None:
    builder.store_atomic(value, data, "release", 8)


def _exchange_if(builder: Any, data: Any, expected: Any, value: Any) -> Any:
    return builder.extract_value(builder.cmpxchg(data, expected, value, "seq_cst", "seq_cst"), 1)


def _define_all() -> None:
    array, whole, real, add = (
        types.Array,
        types.Integer,
        types.float64,
        partial(_arithmetic, "fadd"),
    )
    pairs = (_NUMBERS, _NUMBERS), (_NUMBERS, real), (real, _NUMBERS)
    for name, instruction in {
        "add": "fadd",
        "sub": "fsub",
        "mul": "fmul",
        "truediv": "fdiv",
    }.items():
        _define(getattr(operator, name), _NUMBERS, partial(_arithmetic, instruction), *pairs)
    for name, symbol in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
        _define(getattr(operator, name), _CONDITION, partial(_compare, symbol), *pairs)
    _define(operator.and_, _CONDITION, ir.IRBuilder.and_, (_CONDITION, _CONDITION))
    _define(lanes.load, _NUMBERS, _load, (array, whole))
    _define(lanes.store, types.none, _store, (array, whole, _NUMBERS))
    _define(lanes.spread, _NUMBERS, _spread, (real,))
    _define(lanes.lane_numbers, _NUMBERS, _lane_numbers, (whole,))
    _define(lanes.bits, _CONDITION, _bits, (whole,))
    _define(
        lanes.where, _NUMBERS, _where, *((_CONDITION, *pair) for pair in (*pairs, (real, real)))
    )
    _define(lanes.larger, _NUMBERS, partial(_extreme, ">"), *pairs)
    _define(lanes.total, real, partial(_fold, add), (_NUMBERS,))
    _define(lanes.greatest, real, partial(_fold, partial(_extreme, ">")), (_NUMBERS,))
    _define(lanes.least, real, partial(_fold, partial(_extreme, "<")), (_NUMBERS,))
    _define(atomics.watch, types.int64, _watch, (array,))
    _define(atomics.publish, types.none, _publish, (array, whole))
    _define(atomics.exchange_if, types.boolean, _exchange_if, (array, whole, whole))


_define_all()
