"""Reading the target and the weights of a table's rows, or of transactions."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, brief
from lshfim._common.messages import message_of, option, passing, respelled, say
from lshfim._common.types import Array, Flags, Floats
from lshfim._data.cells import MISSING_WORDS, NOT_A_FLAG, PRESENT, flag_of
from lshfim._data.columns import is_pandas, library_of, need_column
from lshfim._data.condition_texts import equality_text
from lshfim._data.conditions import Condition, parse_condition
from lshfim._data.layout import find_column
from lshfim._data.table_columns import TableColumn
from lshfim._data.transactions import Transactions, ids_by_label
from lshfim._readers.tables import ColumnTable, column_in_memory
from lshfim._results.segments.target import Target

_LARGEST_VALUE, _LEAST_SPAN = 1e150, 1e-250
_FAR_FROM_ZERO = 1000  # times the span
_LARGEST_TOTAL = 1e15  # of the weights, whose sums must be exact


def names_a_column(given: Any) -> bool:
    return isinstance(given, str) and not given.isdecimal()


def _is_an_array(given: Any, labels: Iterable[Hashable]) -> bool:
    """A tuple may be a column's label, as in pandas."""
    is_a_label = isinstance(given, str | bytes | np.generic) or (
        isinstance(given, tuple) and any(given == each for each in labels)
    )
    return not is_a_label and (isinstance(given, Iterable) or hasattr(given, "__array__"))


def _is_reordered(index: Any, other: Any) -> bool:
    """Whether two indexes of pandas have the same labels in another order."""
    are_alike = index.nlevels == other.nlevels and not index.equals(other)
    return bool(are_alike and index.isin(other).all() and other.isin(index).all())


def _array_column(name: str, given: Any, source: ColumnTable | Transactions) -> TableColumn:
    n_rows, frame = (source.n_rows, source.pandas) if isinstance(source, ColumnTable) else (len(source), None)
    if isinstance(given, Mapping | set | frozenset) or getattr(given, "ndim", 1) != 1 or hasattr(given, "columns"):
        raise InputError(say("{} must be one column: its name, or an array with a value for each row.", option(name)))
    view = need_column(given if isinstance(given, Iterable) else np.asarray(given))
    if len(view.native) != n_rows:
        raise InputError(
            say("{} has {:,} values. Give one for each of {:,} rows.", option(name), len(view.native), n_rows)
        )
    if frame is not None and is_pandas(given, "Series") and _is_reordered(given.index, frame.index):
        ways = "Pass it with .loc[table.index] to match the rows by label, or with .to_numpy() to go by position."
        raise InputError(say("{} has the table's index in another order. {}", option(name), ways))
    return column_in_memory(name, view, source.remarks if isinstance(source, ColumnTable) else [])


def _of_two_texts(column: TableColumn, name: str, event: str | None) -> tuple[Floats, str | None]:
    """Flags by their words. Of two other texts the rarer is the event, unless that is known."""
    codes, texts = column.categories()
    counts = dict(zip(texts, np.bincount(codes[codes >= 0], minlength=len(texts)).tolist(), strict=True))
    words = [text for text in texts if text.casefold() not in MISSING_WORDS]
    if len(texts) == 2 and len(words) == 1 and flag_of(words[0]) == NOT_A_FLAG:  # as in "none" and "timeout"
        words = texts
    if event is None and NOT_A_FLAG not in map(flag_of, words):
        meanings = {word: float(flag_of(word) == PRESENT) for word in words}
    elif len({*words, event} - {None}) <= 2:
        event = event or min(reversed(words), key=counts.__getitem__)
        meanings = {word: float(word == event) for word in words}
    elif column.doubt:
        raise InputError(column.doubt)
    else:
        way: str = "Pass an array of flags, such as values == 'one of them'."
        if name:
            way = say("Pass a condition, such as {}.", passing(target=equality_text(name, words[0][:200], "text")))
        raise InputError(say("{target} has the texts {}, so it is no flag and no number. {}", brief(words, 5), way))
    return np.array([*(meanings.get(text, np.nan) for text in texts), np.nan])[codes], event


def _values_of(column: TableColumn, name: str, event: str | None) -> tuple[Array, str | None]:
    if column.quantities is not None and column.quantities.kind != "number":
        example = passing(target=f"{name or 'date'} >= 2025-04-01")
        raise InputError(say("{target} holds dates or times. To compare two periods, pass it like {}.", example))
    if column.quantities is not None:
        return column.quantities.values, None
    try:
        return column.read_as("number").values, None
    except InputError:
        return _of_two_texts(column, name, event)


def _is_like_a_condition(given: Any) -> bool:
    return isinstance(given, str) and re.search(r".[<>=≤≥≠].|\smissing", given, re.IGNORECASE) is not None


def _condition_in(given: Any, table: ColumnTable) -> tuple[int, Condition | None]:
    """The column that a target names, and its condition if it is one."""
    try:
        return find_column(table.labels, given, "target"), None
    except InputError:
        if not _is_like_a_condition(given):
            raise
    try:
        condition = parse_condition(given)
    except InputError as error:
        problem = respelled(message_of(error), lambda _: f"The target {brief([given])}")
        raise InputError(re.sub(r"Give each by itself.*?\.", "Give one, or pass an array of flags.", problem)) from None
    return find_column(table.labels, condition.column, "target"), condition


def _of_table(table: ColumnTable, given: Any, event: str | None) -> Target:
    position, condition = _condition_in(given, table)
    column = table.column(position)
    if condition is not None:
        values = column.meets(condition).astype(np.float32)
        if condition.comparisons:
            values[column.is_missing()] = np.nan
        return Target(values, None, condition.text.strip(), True, column=column.name, used=(position,))
    values, event = _values_of(column, column.name, event)
    name = column.name if event is None else equality_text(column.name, event, "text")
    return Target(values, None, name, False, event=event, column=column.name, used=(position,))


def _of_item(data: Transactions, given: Any, must_occur: bool) -> Target:
    ids, _ = checks.looked_up([given], ids_by_label(data))
    if must_occur and len(ids) == 0:
        ways = say("For transactions, {target} is an item, or an array with a value for each.")
        raise InputError(
            say("The data has no item {}. {} Its items are {}.", brief([given]), ways, brief(data.labels, 6))
        )
    values = np.zeros(len(data), np.uint8)
    if len(ids):
        values[data.where([data.labels[ids[0]]])] = 1
    return Target(values, None, f"has {given}", True, used=tuple(ids.tolist()))


def _weights_of(source: ColumnTable | Transactions, given: Any) -> tuple[Floats, tuple[int, ...]]:
    used: tuple[int, ...] = ()
    if _is_an_array(given, source.labels):
        column = _array_column("weight", given, source)
    elif isinstance(source, Transactions):
        raise InputError(checks.must_be("weight", "an array with a number for each transaction", given))
    else:
        used = (find_column(source.labels, given, "weight"),)
        column = source.column(used[0])
    weights = column.read_as("number").as_floats()
    if not (is_fine := (weights >= 0) & np.isfinite(weights)).all():
        wrong = weights[is_fine.argmin()]
        problem = say("{weight} has {}.", "a missing value" if np.isnan(wrong) else f"the value {wrong:g}")
        raise InputError(say("{} It says how many equal rows a row stands for, so pass numbers of 0 or more.", problem))
    if weights.max() > _LARGEST_TOTAL or weights.sum() > _LARGEST_TOTAL:
        raise InputError(say("{weight} adds up to more than 1e15 rows. Divide it by a common factor."))
    return weights, used


def _counted(target: Target, weights: Floats | None) -> Target:
    """The target with its missing values left out, and checked."""
    values, is_blank = target.values, np.isnan(target.values)
    is_counted: Flags = ~is_blank if weights is None else ~is_blank & (weights > 0)
    if not is_counted.any():
        raise InputError(say("No row counts: each has no value for {target}, or a {weight} of 0."))
    if not is_counted.all():
        values = np.where(is_counted, values, values[is_counted.argmax()])
    n_blank = round(float(weights[is_blank].sum())) if weights is not None else int(is_blank.sum())
    kept: Array | None = weights if is_counted.all() else (is_counted if weights is None else weights * is_counted)
    least, most = float(values.min()), float(values.max())
    if max(-least, most) > _LARGEST_VALUE:
        ways = "Make those cells missing, cap them, or pass a condition such as 'x > 100'."
        raise InputError(say("{target} has the value {:g}, and so no mean. {}", most if most > -least else least, ways))
    is_flag = target.is_flag or (least >= 0 and most <= 1 and bool(((values == 0) | (values == 1)).all()))
    if 0 < most - least < _LEAST_SPAN:
        raise InputError(
            say("The values of {target} differ by only {:g}. Multiply them by a large number.", most - least)
        )
    if is_flag or values.dtype.kind == "f":
        values = values.astype(np.uint8 if is_flag else np.float64, copy=False)
    if min(abs(least), abs(most)) > _FAR_FROM_ZERO * (most - least) and values.min() < values.max():
        target, values = replace(target, offset=least), values - values.min()
    return replace(target, values=values, weights=kept, is_flag=is_flag, n_blank=n_blank)


def read_target(
    source: ColumnTable | Transactions, given: Any, weight: Any, event: str | None = None, must_occur: bool = True
) -> Target:
    """`event` is the text that counted as a 1 on earlier data. With `must_occur`, an unknown item is an error."""
    if (source.n_rows if isinstance(source, ColumnTable) else len(source)) == 0:
        raise InputError("The table has no rows.")
    are_conditions = isinstance(given, list) and 0 < len(given) < 9 and all(map(_is_like_a_condition, given))
    if given is None or are_conditions or (library_of(given) == "polars" and not _is_an_array(given, ())):
        raise InputError(checks.must_be("target", "a column, one condition such as 'delay > 60', or an array", given))
    if _is_an_array(given, source.labels):
        values, event = _values_of(_array_column("target", given, source), "", event)
        target = Target(values, None, "" if event is None else f"the target is {event}", False, event=event)
    elif isinstance(source, Transactions):
        target = _of_item(source, given, must_occur)
    else:
        target = _of_table(source, given, event)
    if weight is None:
        return _counted(target, None)
    weights, used = _weights_of(source, weight)
    name = str(source.labels[used[0]]) if used else ""
    return _counted(replace(target, weight=name, used=target.used + used), weights)
