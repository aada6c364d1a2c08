"""Validation of the fields that problems, schedules and certificates are made of."""

import dataclasses
import difflib
import math
import numbers
import reprlib
from collections.abc import Collection, Mapping
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bcopt.model.errors import InputError

Floats: TypeAlias = NDArray[np.float64]


def quote(value: object) -> str:
    """A short form of a user's value, with control characters escaped."""
    try:
        return reprlib.repr(value.item() if isinstance(value, np.generic) else value)
    except ValueError:  # Python refuses to print very long integers
        return "a huge integer"


def number(name: str, value: Any) -> float:
    """One finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {quote(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {quote(value)}")
    return result + 0.0


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be positive, not {quote(value)}")
    return result


def not_negative(name: str, value: Any) -> float:
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} must be 0 or more, not {quote(value)}")
    return result


def limit(name: str, value: Any) -> float | None:
    """A positive limit, or None for no limit, which may also be written as infinity."""
    is_endless = value is None or (isinstance(value, numbers.Real) and value == math.inf)
    return None if is_endless else positive(name, value)


def choice(name: str, value: Any, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} must be one of {', '.join(map(repr, known))}, not {quote(value)}")
    return value


def require(name: str, values: Floats, good: NDArray[np.bool_], demand: str) -> None:
    """Refuse the first entry that is not `good`, by its index."""
    if not good.all():
        index = np.unravel_index(np.argmin(good), good.shape)
        place = "".join(f"[{i}]" for i in index)
        raise InputError(f"{name}{place} must be {demand}, not {quote(values[index])}")


def _items(name: str, value: Any) -> Any:
    """`value` as a list, tuple or array. A bare number stands for a list of one."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, range):
        return list(value)
    if isinstance(value, numbers.Real):
        return [value]
    if hasattr(value, "units") and hasattr(value, "magnitude"):
        raise InputError(f"{name} must be plain numbers in SI units, not a quantity in {value.units}")
    if np.ma.isMaskedArray(value):
        return np.atleast_1d(value).tolist()
    if hasattr(value, "__array__"):
        return np.atleast_1d(value)
    raise InputError(f"{name} must be a list of numbers, not {quote(value)}")


def vector(name: str, value: Any) -> Floats:
    """A read-only copy of a flat list of finite numbers."""
    items = _items(name, value)
    if isinstance(items, np.ndarray):
        plain = items.ndim == 1 and items.dtype.kind in "fiu"
    else:
        plain = set(map(type, items)) <= {float, int}
    try:
        result = np.array(items, dtype=np.float64) if plain else None
    except OverflowError:
        result = None
    if result is None:
        result = np.array([number(f"{name}[{i}]", item) for i, item in enumerate(items)], dtype=np.float64)
    require(name, result, np.isfinite(result), "finite")
    result += 0.0  # -0.0 becomes 0.0, so that equal values have equal bytes
    result.setflags(write=False)
    return result


def matrix(name: str, value: Any, columns: int, column_name: str) -> Floats:
    """A read-only copy of one row per user. MATLAB writes a single row or column as a flat list."""
    rows = _items(name, value)
    if columns != 1 and len(rows) and isinstance(rows[0], numbers.Real):
        rows = [rows]
    parsed = [vector(f"{name}[{j}]", row) for j, row in enumerate(rows)]
    for j, row in enumerate(parsed):
        same_length(f"{name}[{j}]", len(row), column_name, columns)
    result = np.array(parsed, dtype=np.float64).reshape(len(parsed), columns)
    result.setflags(write=False)
    return result


def table(name: str, value: Any) -> Floats:
    """Rows of equal length. A number or a flat list is one row."""
    rows = _items(name, value)
    if len(rows) == 0 or np.ndim(rows[0]) == 0:
        return vector(name, rows)[None, :]
    return matrix(name, rows, len(vector(f"{name}[0]", rows[0])), f"{name}[0]")


def instants(name: str, value: Any, *, repeats: bool = False) -> Floats:
    """Times that increase from 0 or later."""
    times = vector(name, value)
    require(name, times, times >= 0, "0 or more")
    ordered = times[1:] >= times[:-1] if repeats else times[1:] > times[:-1]
    if not ordered.all():
        i = int(np.argmin(ordered)) + 1
        raise InputError(
            f"{name} must increase, but {name}[{i}] = {quote(times[i])} follows {quote(times[i - 1])}"
        )
    return times


def same_length(name: str, length: int, other: str, expected: int) -> None:
    if length != expected:
        raise InputError(f"{name} has length {length}, but {other} has length {expected}")


def nearest(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown word: the nearest known one."""
    match = difflib.get_close_matches(word[:100].lower(), known, n=1, cutoff=0)
    return f"the nearest known one is {match[0]!r}" if match else "none is known"


def keys(name: str, value: Any, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """The entries of a mapping that has every required key and no unknown one."""
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be an object with the keys {', '.join(required)}, not {quote(value)}")
    known = [*required, *optional]
    for key in value:
        if key not in known:
            raise InputError(f"{name} has an unknown key {quote(key)}; {nearest(str(key), known)}")
    for key in required:
        if key not in value:
            raise InputError(f"{name} lacks the key {key!r}")
    return dict(value)


def check_format(document: Any, *expected: str) -> None:
    """Refuse a document that says it is something else."""
    if isinstance(document, Mapping) and document.get("format", expected[0]) not in expected:
        known = " or ".join(map(repr, expected))
        raise InputError(f"format must be {known}, not {quote(document['format'])}")


class Value:
    """Equality, hashing and pickling by content, for frozen dataclasses that hold arrays."""

    def _contents(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}  # type: ignore[arg-type]

    def _store(self, **fields: Any) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _key(self) -> tuple[Any, ...]:
        values = self._contents().values()
        return tuple((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in values)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**(self._contents() | changes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since pickle would make the arrays writable.
        return _rebuild, (type(self), self._contents())


def _rebuild(kind: type[Value], contents: dict[str, Any]) -> Value:
    return kind(**contents)
