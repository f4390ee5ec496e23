"""Named rows of the kernel's memory, which is one array [row, lane].

A subclass of `Block` lists its fields, and `Many` makes a table of like items. The classes here read one path in
plain Python. In compiled code, `pointers.py` makes each a bare pointer, and each field a fixed offset from it.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, cast, get_args, get_origin

from simulator.arrays import Floats
from simulator.engine.lanes import Lanes

Item = TypeVar("Item")
Mark = TypeVar("Mark")


@dataclass(frozen=True)
class Each:
    """Marks a field that is a `Many[Lanes]`. Its rows are named by putting each label into `pattern`."""

    pattern: str
    labels: tuple[str, ...]


class Declared(NamedTuple):
    """An annotation, taken apart."""

    kind: Any
    marks: tuple[object, ...]

    def mark(self, wanted: type[Mark]) -> Mark | None:
        return next((mark for mark in self.marks if isinstance(mark, wanted)), None)


def declarations(owner: type) -> dict[str, Declared]:
    """The annotated names of a class, those of its bases first."""
    found = {}
    for base in reversed(owner.__mro__):
        for name, hint in inspect.get_annotations(base, eval_str=True).items():
            if name in found:
                raise TypeError(f"{owner.__name__} declares {name} twice")
            marks = getattr(hint, "__metadata__", ())
            found[name] = Declared(get_args(hint)[0] if marks else hint, marks)
    return found


class Block:
    """Every annotated field takes one row, or one for each label if it is marked with `Each`."""

    def __init__(self, path: Floats, row: int) -> None:
        vars(self).update(_path=path, _row=row)

    @classmethod
    @cache
    def rows(cls) -> Mapping[str, int]:
        """The place of each row in the block, by its name."""
        names = [row for name, declared in declarations(cls).items() for row in _row_names(name, declared)]
        if len(set(names)) < len(names):
            raise TypeError(f"two rows of {cls.__name__} have one name")
        return {name: row for row, name in enumerate(names)}

    @classmethod
    @cache
    def fields(cls) -> Mapping[str, tuple[int, bool]]:
        """The first row of each field, and whether the field is a table."""
        return {
            name: (cls.rows()[_row_names(name, declared)[0]], declared.mark(Each) is not None)
            for name, declared in declarations(cls).items()
        }

    def __repr__(self) -> str:
        values = (f"{name}={self._path[self._row + row]:.6g}" for name, row in self.rows().items())
        return f"{type(self).__name__}({', '.join(values)})"

    def __dir__(self) -> list[str]:
        return list(self.fields())

    if TYPE_CHECKING:
        _path: Floats
        _row: int
    else:  # A type checker should know the declared fields only.

        def __getattr__(self, name):
            if name not in self.fields():
                raise AttributeError(f"{type(self).__name__} has no field '{name}'")
            row, is_table = self.fields()[name]
            return Many(self._path, self._row + row, Lanes, 1) if is_table else self._path[self._row + row]

        def __setattr__(self, name, value):
            self._path[self._row + self.fields()[name][0]] = value


def _row_names(name: str, declared: Declared) -> list[str]:
    each = declared.mark(Each)
    return [name] if each is None else [each.pattern.format(label) for label in each.labels]


class Many(Generic[Item]):
    """A table of items that follow one another, `stride` rows apart: numbers, blocks, or tables of either."""

    def __init__(self, path: Floats, row: int, item: Any, stride: int) -> None:
        self._path, self._row, self._item, self._stride = path, row, item, stride

    def __getitem__(self, index: int) -> Item:
        row, item = self._row + int(index) * self._stride, self._item
        if get_origin(item) is Many:
            (inner,) = get_args(item)
            return cast(Item, Many(self._path, row, inner, rows_in(inner)))
        return cast(Item, self._path[row] if item is Lanes else item(self._path, row))

    def __setitem__(self, index: int, value: Lanes) -> None:
        self._path[self._row + int(index)] = value


def rows_in(item: Any) -> int:
    """Of one number or one block."""
    return 1 if item is Lanes else len(item.rows())


def rows_of(start: Block | Many[Any], offset: int) -> Many[Lanes]:
    """The bare rows from a block or a table on, for code that finds them by number."""
    return Many(start._path, start._row + offset, Lanes, 1)
