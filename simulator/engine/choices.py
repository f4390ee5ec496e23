"""A choice gene in compiled code: stored as a number, compared with the names of its options."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic, lower_cast, models, overload, register_model


class ChoiceType(types.Type):  # type: ignore[misc]
    def __init__(self, options: tuple[str, ...]) -> None:
        self.options = options
        super().__init__(f"choice of {options}")


register_model(ChoiceType)(lambda manager, kind: models.PrimitiveModel(manager, kind, ir.DoubleType()))
lower_cast(types.float64, ChoiceType)(lambda context, builder, source, target, value: value)


def _number_type(context: Any, choice: Any) -> Any:
    return types.float64(choice), lambda context, builder, signature, values: values[0]


_number = intrinsic(_number_type)


def _comparison(equal: bool) -> Callable[[Any, Any], Any]:
    def compile_for(choice: Any, name: Any) -> Any:
        if not isinstance(choice, ChoiceType) or not isinstance(name, types.StringLiteral):
            return None
        if name.literal_value not in choice.options:
            raise TypingError(f"'{name.literal_value}' is not an option. There are: {', '.join(choice.options)}.")
        number = choice.options.index(name.literal_value)
        return lambda choice, name: (_number(choice) == number) == equal

    return compile_for


overload(operator.eq, prefer_literal=True, strict=False)(_comparison(True))
overload(operator.ne, prefer_literal=True, strict=False)(_comparison(False))
