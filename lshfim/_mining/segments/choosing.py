"""Which of a table's columns give conditions, and how each is cut: the options `columns` and `bins`."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, brief, warn
from lshfim._common.messages import say
from lshfim._common.types import Bins
from lshfim._data.bins import checked_bins
from lshfim._data.conditions import Kind
from lshfim._data.dates import YEAR_FIRST, read_dates
from lshfim._data.layout import find_column, find_columns
from lshfim._data.table_columns import Quantities, TableColumn
from lshfim._kernels.segments import MOST_CODES
from lshfim._mining.segments.coding import (
    IDS,
    LONGEST_TEXT,
    CodedColumn,
    UselessError,
    as_categories,
    as_numbers,
    as_ranges,
    only_the_missing,
)
from lshfim._mining.segments.leaks import LeakTest
from lshfim._readers.tables import ColumnTable
from lshfim._results.segments.target import Target

USUAL_BINS = 8
_MOST_RANGES = MOST_CODES - 15  # The tails, the heavy values and the missing take more codes.


class Cut(NamedTuple):
    how: int | tuple[float, ...]  # a number of ranges, or the edges
    kind: Kind = "number"  # of the edges


Cuts: TypeAlias = Cut | dict[Any, Cut]


def _checked_cut(given: Any) -> Cut:
    kind: Kind = "number"
    given = given.tolist() if isinstance(given, np.ndarray) and given.ndim == 0 else given
    edges = [] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if edges and all(isinstance(edge, str | np.datetime64) or hasattr(edge, "isoformat") for edge in edges):
        texts = [str(edge.astype("M8[us]") if isinstance(edge, np.datetime64) else edge) for edge in edges]
        kind = "time" if re.match("[0-9]{1,2}:", texts[0]) else "date"
        instants = read_dates(texts, of_the_day=kind == "time")[YEAR_FIRST]
        if not (np.diff(instants, prepend=-np.inf) > 0).all() or any(re.match("[0-9]{1,2}[-/.]", t) for t in texts):
            raise InputError(checks.must_be("bins", "ascending numbers, or dates like '2025-04-01'", given))
        edges = instants.tolist()
    checked: Any = checked_bins({"": edges or given})
    how = checked[""] if isinstance(checked[""], int) else tuple(filter(math.isfinite, checked[""]))
    if (how if isinstance(how, int) else len(how) + 1) > _MOST_RANGES:
        raise InputError(say("For segments, {bins} may cut a column into at most {} ranges.", _MOST_RANGES))
    return Cut(how, kind)


def checked_cuts(bins: Bins | None) -> Cuts:
    if isinstance(bins, Mapping):
        return {name: _checked_cut(cut) for name, cut in bins.items()}
    return _checked_cut(checked_bins(USUAL_BINS if bins is None else bins))


def _quantities_to_cut(column: TableColumn, cut: Cut) -> Quantities:
    """Those of a column that `bins` names. It is an error if it has none."""
    found = column.quantities
    if found is not None and (isinstance(cut.how, int) or found.kind == cut.kind):
        return found
    if found is not None and cut.kind == "number":
        problem = f"The column {brief([column.name])} holds dates or times."
        raise InputError(say("{} Give {bins} its edges like '2025-04-01' or '14:30'.", problem))
    return column.read_as(cut.kind)


def code_columns(
    table: ColumnTable, target: Target, columns: Any, cuts: Cuts, min_size: int
) -> tuple[list[CodedColumn], list[str]]:
    """The columns that can give conditions, and a note for each reason to leave others out."""
    usual, named_cuts = Cut(USUAL_BINS), dict[int, Cut]()
    if isinstance(cuts, Cut):
        usual = cuts
    else:
        named_cuts = {find_column(table.labels, name, "bins"): cut for name, cut in cuts.items()}
    positions = set(range(len(table.labels))) - set(table.keys)
    if columns is not None:
        positions = set(find_columns(table.labels, columns, "columns"))
    names, leaks = Counter(map(str, table.labels)), LeakTest(target)
    coded, left_out = list[CodedColumn](), dict[str, list[str]]()
    for position in sorted(positions - set(target.used)):
        column, is_cut, cut = table.column(position), position in named_cuts, named_cuts.get(position, usual)
        found = _quantities_to_cut(column, cut) if is_cut else column.quantities
        may_be_ids = columns is None and not is_cut
        if found is None and column.doubt:
            warn(say("{} Until then, the column is taken for text.", column.doubt))
        try:
            if names[column.name] > 1:
                raise UselessError("for sharing a name")
            if len(column.name) > LONGEST_TEXT:
                raise UselessError("for the length of a name")
            if found is None:
                coded.append(as_categories(column.name, column.categories(), target, min_size, may_be_ids))
            elif isinstance(cut.how, int):
                coded.append(as_numbers(column, found, cut.how, target, min_size, may_be_ids, is_cut))
            else:
                coded.append(as_ranges(column.name, found, cut.how, target, {}, None))
        except UselessError as error:
            [reason] = error.args
            blanks = only_the_missing(column, target, min_size) if reason == IDS else None
            left_out.setdefault(f"{IDS}, but for being missing" if blanks else reason, []).append(column.name)
            if blanks is None:
                continue
            coded.append(blanks)
            found = None
        leaks.look_at(column.name, coded[-1].codes if found is None else found.values)
    if leak := leaks.warn():
        table.provenance = {**table.provenance, "Warning": leak}
    return coded, [say("Left out {}: {}.", reason, brief(some, 8)) for reason, some in left_out.items()]
