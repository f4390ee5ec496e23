"""Arithmetic on many paths at once.

A `Lanes` value holds one number for each of LANES paths, as an LLVM vector. The projection is written as if
for one path, and every operation in it is a vector instruction by construction. There is no `if` on a lane:
`where` chooses between two results. In plain Python the same code runs on one path, as NumPy numbers.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

LANES = 16
Lanes: TypeAlias = float
"""To a reader and a type checker, one path's number."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_POSITION = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


class _MaskType(types.Type):  # type: ignore[misc]
    pass


lanes_type, _mask_type = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), LANES))
)


def where(condition: bool, if_true: Lanes, if_false: Lanes) -> Lanes:
    """Choose lane by lane. Both sides are computed, so an unchosen division by zero is harmless."""
    return np.float64(if_true if condition else if_false)


def any_lane(condition: bool) -> bool:
    """For skipping work that would change no lane."""
    return condition


def smallest(value: Lanes) -> float:
    """Over the lanes."""
    return value


def largest(value: Lanes) -> float:
    """Over the lanes."""
    return value


def on_every_path(value: float) -> Lanes:
    """The same number in every lane. Arithmetic does this unasked."""
    return np.float64(value)


def zero() -> Lanes:
    """The start of a sum."""
    return np.float64(0.0)


def ratio(amount: Lanes, base: Lanes) -> Lanes:
    """`amount / base`, or 0 where the base is not positive."""
    return np.float64(amount / base if base > 0 else 0.0)


def square_root(value: Lanes) -> Lanes:
    return float(np.sqrt(value))


class LaneConditionError(TypeError):
    """Compiled code branches on a value that differs between paths."""


@lower_cast(types.Number, _LanesType)  # type: ignore[untyped-decorator]
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _POSITION(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_POSITION, LANES)(None))


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Teach numba `function` on lanes. Operators on plain numbers are left to numba."""
    is_ours = function.__module__ == __name__

    def match(*arguments: Any) -> Any:
        on_lanes = is_ours or any(argument in (lanes_type, _mask_type) for argument in arguments)
        fits = all(
            given == wanted or (wanted == lanes_type and isinstance(given, types.Number))
            for given, wanted in zip(arguments, signature.args, strict=True)
        )
        return signature if on_lanes and fits else None

    typers = (lambda: match(), lambda a: match(a), lambda a, b: match(a, b), lambda a, b, c: match(a, b, c))
    type_callable(function)(lambda context: typers[len(signature.args)])
    lower_builtin(function, *signature.args)(lambda context, builder, _, values: emit(builder, *values))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    compare = "fcmp_unordered" if symbol == "!=" else "fcmp_ordered"
    return lambda builder, left, right: getattr(builder, compare)(symbol, left, right)


def _choice(symbol: str) -> Callable[..., Any]:
    # As in Python, a NaN on the left survives: write max(x, 0), never max(0, x).
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(symbol, right, left), right, left)


def _across(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        width = LANES
        while width > 1:
            width //= 2
            order = ir.VectorType(_POSITION, LANES)([(lane + width) % LANES for lane in range(LANES)])
            vector = _choice(symbol)(builder, vector, builder.shuffle_vector(vector, vector, order))
        return builder.extract_element(vector, _POSITION(0))

    return emit


def _any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(LANES)(0))


def _negative(builder: Any, value: Any) -> Any:
    return builder.fsub(_VECTOR(None), value)


def _ratio(builder: Any, amount: Any, base: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", base, _VECTOR(None)), builder.fdiv(amount, base), _VECTOR(None))


def _square_root(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64"), [value])


def _refuse_condition(value: Any) -> None:
    """numba passes on an error that is not its own, without its long report. Its frames know the line."""
    if value not in (lanes_type, _mask_type):
        return
    places = (getattr(frame.frame.f_locals.get("self"), "loc", None) for frame in inspect.stack(0))
    place = next((f"{each.filename}, line {each.line}: " for each in places if each and hasattr(each, "line")), "")
    raise LaneConditionError(
        f"{place}this condition differs between paths, so `if`, `and`, `or` and `not` cannot use it. "
        "Write where(condition, a, b), join conditions with & and |, or test any_lane(condition)."
    )


_BINARY = lanes_type(lanes_type, lanes_type)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _BINARY, _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), _BINARY, _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), _mask_type(lanes_type, lanes_type), _comparison(_symbol))
_define(operator.neg, lanes_type(lanes_type), _negative)
_define(operator.and_, _mask_type(_mask_type, _mask_type), lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, _mask_type(_mask_type, _mask_type), lambda builder, a, b: builder.or_(a, b))
_define(abs, lanes_type(lanes_type), lambda builder, a: _choice(">")(builder, a, _negative(builder, a)))
_define(max, _BINARY, _choice(">"))
_define(min, _BINARY, _choice("<"))
_define(where, lanes_type(_mask_type, lanes_type, lanes_type), lambda builder, *three: builder.select(*three))
_define(any_lane, types.boolean(_mask_type), _any)
_define(smallest, types.float64(lanes_type), _across("<"))
_define(largest, types.float64(lanes_type), _across(">"))
_define(on_every_path, lanes_type(lanes_type), lambda builder, value: value)
_define(zero, lanes_type(), lambda builder: _VECTOR(None))
_define(ratio, _BINARY, _ratio)
_define(square_root, lanes_type(lanes_type), _square_root)
type_callable(bool)(lambda context: _refuse_condition)
