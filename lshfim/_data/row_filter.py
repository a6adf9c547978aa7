"""Keeping the rows that meet the conditions of `where`."""

import operator
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import passing, say
from lshfim._common.types import Flags, Floats
from lshfim._data.amounts import read_amounts
from lshfim._data.batches import Batch, listed
from lshfim._data.cells import BOOLEANS, CellPolicy
from lshfim._data.conditions import CODE, Comparison, Condition, parse_condition
from lshfim._data.field_columns import FieldColumn, FieldColumns, StyleChoice, Tables, by_table
from lshfim._data.layout import Layout
from lshfim._data.missing_words import warn_of_missing_words
from lshfim._data.spellings import Readings, differ
from lshfim._kernels.ingest import Texts

EXACT_FLOATS = 2**53
_SHOWN_VALUES = 5
# For each order: its test, and whether it goes by the last instant of a day.
_ORDERS: dict[str, tuple[Callable[[Any, Any], Any], bool]] = {
    "<": (operator.lt, False),
    "<=": (operator.le, True),
    ">": (operator.gt, True),
    ">=": (operator.ge, False),
}


class UndecidedError(InputError):
    """The cells so far leave a column's style open, and it decides which rows are kept."""


def is_passed(comparison: Comparison, values: Any, as_bound: Callable[[Decimal], Any] = float) -> Any:
    """For an array of floats, or for one number."""
    low, high = as_bound(comparison.low), as_bound(comparison.high)
    if comparison.operator in _ORDERS:
        test, takes_the_end = _ORDERS[comparison.operator]
        return test(values, high if takes_the_end else low)
    return ((low <= values) & (values <= high)) == (comparison.operator == "=")


def _compared(comparison: Comparison, values: Floats, column: FieldColumn) -> Flags:
    passes: Flags = is_passed(comparison, values)
    if comparison.kind == "number" and abs(comparison.low) >= EXACT_FLOATS:  # long ids differ where floats do not
        for code in np.flatnonzero(values == float(comparison.low)).tolist():
            try:
                if not isinstance(column.value_of(code), float):
                    passes[code] = is_passed(comparison, Decimal(column.texts[code]), Decimal)
            except InvalidOperation:
                continue
    return passes


def _refuse_unclear_points(condition: Condition, column: FieldColumn) -> None:
    for comparison in condition.comparisons:
        point, comma = (values[0] for values in read_amounts([comparison.text]).values())
        if abs(point) < abs(comma):
            problem = f"has a point that could mark thousands, as the column {brief([column.name])} has decimal commas."
            way_out = f"Write {comma:.0f}, or {point:.4f}."
            raise InputError(say("{} {} {}", passing(where=condition.text), problem, way_out))


def has_text(column: FieldColumn, text: str) -> Flags:
    folded = text.casefold()
    if column.policy.casefold or folded in BOOLEANS:
        return np.array([each.casefold() in BOOLEANS.get(folded, (folded,)) for each in column.texts], bool)
    return np.array([each == text for each in column.texts], bool)


def lines_of(tables: Tables, policy: CellPolicy) -> Flags:
    """Which rows count. In a long table a row with no item, such as a total, does not."""
    parts, are_items = list[Any](), dict[int, Flags]()
    for batch, layout in tables:
        if layout.kind != "long" or batch.indptr is not None:
            parts.append(np.ones(batch.n_rows, bool))
        elif not policy.is_file or (isinstance(batch.values, Texts) and not policy.na_values):
            parts.append(batch.has_cells())
        else:
            if id(batch.values) not in are_items:
                cells = map(policy.value, listed(batch.values))
                are_items[id(batch.values)] = np.array([*(cell is not None for cell in cells), False])
            parts.append(are_items[id(batch.values)][batch.codes].any(axis=1))
    return np.concatenate(parts)


def _only(is_kept: Flags, batch: Batch, layout: Layout) -> Batch:
    """A long table ignores a row with no item. So there, blanking one column saves copying them all."""
    if is_kept.all():
        return batch
    if layout.kind != "long" or batch.indptr is not None:
        return batch.taken(np.flatnonzero(is_kept))
    return batch._replace(codes=np.where(is_kept[:, np.newaxis], batch.codes, np.int32(-1)))


def has_flag(column: FieldColumn, number: str) -> Flags:
    """For each code, whether it is the word for the flag that this number stands for, if any."""
    word = {"0": "false", "1": "true"}.get(number)
    return np.zeros(len(column.is_missing), bool) if word is None else has_text(column, word)


def rows_kept(tables: Tables, is_kept: Flags) -> list[tuple[Batch, Layout]]:
    return [(_only(mask, batch, layout), layout) for batch, layout, mask in by_table(tables, is_kept)]


class _Test:
    """One condition, with what the batches so far have shown."""

    def __init__(self, condition: Condition) -> None:
        self.condition, self.choice = condition, StyleChoice(condition.kind)
        self.is_ever_met = self.is_ever_met_with_the_earlier = False
        self.examples: list[Hashable] = []
        self.has_removed_blanks = self.has_removed_others = self.has_warned = False


class RowFilter:
    """It takes all of a source's batches at once, or some at a time. The conditions' columns are the first fields."""

    def __init__(self, where: Sequence[str], policy: CellPolicy, stored_decimals: Collection[Hashable] = ()) -> None:
        self._tests = [_Test(parse_condition(text)) for text in where]
        self._policy, self._stored_decimals = policy, stored_decimals
        self._has_started = self._has_lines = False

    def learn(self, columns: FieldColumns) -> list[tuple[FieldColumn, Readings]]:
        """Let these batches rule out styles of numbers and dates."""
        learnt = []
        for place, test in enumerate(self._tests):
            column, kind = columns[place], test.condition.kind
            if not self._has_started:
                test.choice = StyleChoice(kind, column.name in self._stored_decimals)
            learnt.append((column, {} if kind == "text" else test.choice.learn(column)))
        self._has_started = True
        return learnt

    def settle(self) -> None:
        """Call it once all the batches are learnt."""
        for test in self._tests:
            test.choice.settle()

    def _judged(self, test: _Test, column: FieldColumn, readings: Readings) -> tuple[Flags, Flags, Flags]:
        """For each code: whether it meets the condition, whether it cannot be read, and whether its style decides."""
        condition, is_missing = test.condition, column.is_missing
        none = np.zeros(len(is_missing), bool)
        if not condition.comparisons:
            if column.has_texts and not test.has_warned:
                consequence = "The column of a condition has {}, which does not count as missing."
                test.has_warned = warn_of_missing_words(column.values, self._policy, consequence)
            return is_missing == condition.wants_missing, none, none
        first = condition.comparisons[0]
        if condition.kind == "text":
            return (has_text(column, first.text) == (first.operator == "=")) & ~is_missing, none, none
        possible = test.choice.possible(readings)
        if test.choice.has_decimal_commas:
            _refuse_unclear_points(condition, column)
        if first.operator not in _ORDERS and first.kind == "number" and column.has_texts:
            is_a_code = [CODE.fullmatch(text) is not None for text in column.texts]
            possible = [np.where(is_a_code, np.nan, values) for values in possible]
        if first.operator not in _ORDERS and first.text in ("0", "1") and column.has_texts:
            is_that_flag = has_flag(column, first.text)
            possible = [np.where(is_that_flag, float(first.text), values) for values in possible]
        meets, *others = (
            np.logical_and.reduce([_compared(each, values, column) for each in condition.comparisons]) & ~is_missing
            for values in possible
        )
        # Text is not equal to a number, but it has no order. A date that cannot be read may still be that day.
        is_unread = np.isnan(possible[0]) & ~is_missing if first.operator in _ORDERS or first.kind != "number" else none
        return meets, is_unread, differ(meets, others)

    def verdicts(self, columns: FieldColumns, is_whole: bool) -> Flags:
        """Which rows are kept. A cell that cannot be read is an error only if no other condition removes its row."""
        learnt = self.learn(columns)
        if is_whole:
            self.settle()
        is_line = lines_of(columns.tables, self._policy)
        is_kept = is_line.copy()
        self._has_lines |= bool(is_kept.any())
        doubts, removed = [], []
        for test, (column, readings) in zip(self._tests, learnt, strict=True):
            meets, is_unread, is_open = self._judged(test, column, readings)
            may_meet = column.by_row(meets | is_unread | is_open, test.condition.wants_missing)
            is_kept &= may_meet
            test.is_ever_met_with_the_earlier |= bool(is_kept.any())
            if not test.is_ever_met:
                test.is_ever_met = bool((may_meet & is_line).any())
                shown = (column.value_of(code) for code in dict.fromkeys(column.codes[:1000].tolist()) if code >= 0)
                test.examples = test.examples or [*dict.fromkeys(shown)][: _SHOWN_VALUES + 1]
            doubts.append((test, column, is_unread, is_open))
            removed.append(is_line & ~may_meet)
        self._note_removals(removed, [column for column, _ in learnt])
        for test, column, is_unread, is_open in doubts:
            if (row := column.first_row(is_unread, is_kept)) is not None:
                raise column.unreadable(row, test.condition.kind, "remove its row with another condition")
            if (row := column.first_row(is_open, is_kept)) is not None:
                raise UndecidedError(*test.choice.ambiguous(column, row).args)
        return is_kept

    def _note_removals(self, removed: list[Flags], columns: list[FieldColumn]) -> None:
        """`removed` has the lines that fail each condition."""
        for place, (test, column) in enumerate(zip(self._tests, columns, strict=True)):
            rows = np.flatnonzero(removed[place])
            is_blank = np.append(column.is_missing, True)[column.codes[rows]]
            test.has_removed_others |= not is_blank.all()
            rows = rows[is_blank]
            for others in removed[:place] + removed[place + 1 :]:
                rows = rows[~others[rows]]
            test.has_removed_blanks |= len(rows) > 0

    def remarks(self) -> Iterator[str]:
        """Where a condition did what its user may not have meant."""
        for test in self._tests:
            where, comparisons = passing(where=test.condition.text), test.condition.comparisons
            if comparisons and test.has_removed_blanks:
                yield say("{} also removed rows that are blank in its column", where)
            if comparisons and comparisons[0].operator == "!=" and test.examples and not test.has_removed_others:
                yield say("{} found no such cell; its column has {}", where, brief(test.examples, _SHOWN_VALUES))

    def why_empty(self) -> InputError | None:
        """The error to raise, if the source has rows and none was kept."""
        if not self._has_lines or self._tests[-1].is_ever_met_with_the_earlier:
            return None
        for test in self._tests:
            if not test.is_ever_met:
                held = f"has {brief(test.examples, _SHOWN_VALUES)}" if test.examples else "is blank"
                return InputError(say("No row meets {}. Its column {}.", passing(where=test.condition.text), held))
        place = next(i for i, test in enumerate(self._tests) if not test.is_ever_met_with_the_earlier)
        *earlier, last = (test.condition.text for test in self._tests[: place + 1])
        problem = say("No row meets {} among those that meet {}.", passing(where=last), passing(where=earlier))
        return InputError(say("{} A row is kept only if it meets all the conditions.", problem))
