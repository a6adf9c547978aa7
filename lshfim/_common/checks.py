"""Checks of single options. Each error names the option and its range."""

import numbers
import operator
from collections.abc import Collection, Hashable, Iterable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np

from lshfim._common.errors import InputError, brief, warn
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import option, say
from lshfim._common.types import NO_LIMIT, Array, Ids
from lshfim._common.waiting import interruptibly

if TYPE_CHECKING:
    from lshfim._common import nearest as near
else:
    near = LazyModule("lshfim._common.nearest")

_HINTED_ITEMS = 4


def must_be(name: str, wanted: str, value: object) -> str:
    return say("{} must be {}, not {}.", option(name), wanted, brief([value]))


def whole(name: str, value: Any, least: int, most: int | None = None) -> int:
    is_whole = isinstance(value, (int, numbers.Integral)) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(must_be(name, f"a whole number {span}", value))
    return int(value) if most is not None else min(int(value), NO_LIMIT)


def limit(name: str, value: Any, least: int = 1) -> int:
    """A whole number, or None for no limit."""
    return NO_LIMIT if value is None else whole(name, value, least)


def number(name: str, value: Any, span: str, advice: str = "") -> float:
    """A number within `span`, which is written as in "(0, 1]"."""
    low, high = (float(end) for end in span[1:-1].split(","))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        # A float32 stands for the decimal that it prints as, like any other float.
        result = float(str(value)) if isinstance(value, np.floating | int) else float(value)
        if low < result < high or (result == low and span[0] == "[") or (result == high and span[-1] == "]"):
            return result
    raise InputError(say("{}{}", must_be(name, f"a number in {span}", value), advice))


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(must_be(name, f"one of {brief(choices, 20)}", value))
    return next(each for each in choices if each == value)  # The kernels take no subclass of str, such as NumPy's.


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(must_be(name, "True or False", value))
    return bool(value)


def seed(value: Any) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def threads(n_jobs: Any) -> int | None:
    """None stands for all cores."""
    if n_jobs is None or (isinstance(n_jobs, int | float | np.integer) and n_jobs == -1):
        return None
    try:
        return whole("n_jobs", n_jobs, 1)
    except InputError:
        raise InputError(
            say("{n_jobs} must be at least 1, or -1 or None for all cores, not {}.", brief([n_jobs]))
        ) from None


def progress(value: Any) -> None:
    if not (value is None or isinstance(value, bool) or callable(value)):
        raise InputError(must_be("progress", "None, True, False or a function", value))


def items(name: str, value: Any) -> tuple[Hashable, ...]:
    """Distinct labels. A lone string or number is one item, not a sequence of letters."""
    if value is None:
        return ()
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        value = [value]
    try:
        return tuple(dict.fromkeys(value))
    except TypeError as error:
        raise InputError(must_be(name, "a collection of hashable items", value)) from error


class CommandLineItem(str):
    """An item as typed on a command line, where "7" may mean the label 7."""


def looked_up(wanted: Collection[Hashable], ids: Mapping[Hashable, int]) -> tuple[Ids, list[Hashable]]:
    """The ids of the labels that the data has, ascending; and the other labels."""
    if any(isinstance(label, CommandLineItem) for label in wanted):
        ids = {str(label): i for label, i in ids.items()}
    known = sorted(ids[label] for label in wanted if label in ids)
    return np.array(known, np.int32), [label for label in wanted if label not in ids]


def _hint(unknown: list[Hashable], labels: Collection[Hashable]) -> str:
    if nearest := near.nearest_labels(unknown[:_HINTED_ITEMS], list(labels)):
        return f"The nearest {'item is' if len(nearest) == 1 else 'items are'} {brief(nearest)}."
    return f"Its items are {brief(labels, 6)}." if labels else "It has no items."


_NO_IDS = np.empty(0, np.int32)


def known_ids(name: str, wanted: Collection[Hashable], ids: Mapping[Hashable, int]) -> Ids:
    """The ids of the labels that the data has, ascending. The others may be typing errors, so they get a warning."""
    if not wanted:
        return _NO_IDS
    known, unknown = looked_up(wanted, ids)
    if unknown:
        warn(say("{} names {}, which the data does not have. {}", option(name), brief(unknown), _hint(unknown, ids)))
    return known


def position(key: Any, n_rows: int) -> int | None:
    """The row that a single position names, or None for any other kind of key."""
    if not (isinstance(key, SupportsIndex) and np.ndim(key) == 0):  # type: ignore[arg-type]
        return None
    if not -n_rows <= operator.index(key) < n_rows:
        raise IndexError(f"position {key} is out of range for {n_rows} rows")
    return operator.index(key) % n_rows


def positions(key: Any, n_rows: int, advice: str) -> Array:
    """The rows that a slice, a mask or several positions name."""
    if isinstance(key, slice):
        return np.arange(*key.indices(n_rows))
    array = np.asarray(key)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "biu"):
        raise TypeError(f"Index by a position, a slice, a mask or positions. {advice}")
    return interruptibly(len(array), lambda: np.arange(n_rows)[array if array.size else slice(0)])
