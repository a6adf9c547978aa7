"""What Itemsets and Rules share beyond being tables: sorting, filtering, and their use on other data."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from lshfim._common import checks as _checks
from lshfim._common.errors import InputError
from lshfim._common.messages import Mention, say
from lshfim._common.types import Array, Flags, Ids
from lshfim._common.waiting import interruptibly
from lshfim._data.coding import numbered
from lshfim._data.transactions import Transactions
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database
from lshfim._readers.inputs import Data, in_memory
from lshfim._results import applying
from lshfim._results.columns import SetColumn
from lshfim._results.display import counted
from lshfim._results.empty_reasons import all_of
from lshfim._results.label_matching import LabelMatcher
from lshfim._results.table import SHOWN_ROWS, Row, Table

if TYPE_CHECKING:
    import scipy.sparse

Self = TypeVar("Self", bound="Mined[Any]")


class Mined(Table[Row]):
    _BEST_BY: ClassVar[str]
    _is_arranged = False  # by the user or by top_k, so that the first rows are the ones to show
    _why_empty = ""

    @abstractmethod
    def _sort_key(self, name: str) -> tuple[Array, bool]:
        """The values to sort by, and whether the highest come first."""

    @abstractmethod
    def _whole_sets(self) -> SetColumn:
        """All the items of each row."""

    @abstractmethod
    def _counted(self: Self, data: Transactions, rows: Database, run: Run) -> Self:
        """`rows` is the data, in this result's ids."""

    def evaluate(self: Self, data: Data) -> Self:
        """Count the same rows on other data, such as data that was held out. Items are matched by label.

        A measure that the data leaves undefined is NaN, as is the confidence of a rule whose antecedent never occurs.
        P-values belong to the old data, and are left out.

        Returns:
            A new result with the same rows in the same order, and the counts and measures of `data`.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2).rules(0.9)
            >>> rules.evaluate([["jam", "tea"], ["jam"], ["rice"], ["tea"]])[0]
            Rule(antecedent=('jam',), consequent=('tea',), count=1, support=0.25, confidence=0.5, lift=1.0)
        """
        held, run = in_memory(data), Run(self._n_threads())
        return self._counted(held, self._matcher.rows_of(held, run), run)

    def matches(self, data: Data) -> scipy.sparse.csr_array:
        """Which transactions contain which rows: an itemset, or both sides of a rule. Items are matched by label.

        Returns:
            A boolean SciPy sparse array, with a row for each transaction and a column for each row of this result.

        Example:
            >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2).sorted()
            >>> itemsets.matches([["jam", "rice"], ["jam", "tea"]]).toarray().tolist()
            [[False, True, False], [True, True, True]]
        """
        run = Run(self._n_threads())
        return applying.match_matrix(self._whole_sets(), self._matcher.rows_of(in_memory(data), run), run)

    @cached_property
    def _matcher(self) -> LabelMatcher:
        return LabelMatcher(self.labels)

    def _tie_break(self, names: Sequence[str]) -> str:
        """The last key to sort by, after these."""
        return "count"

    def _sorted(self: Self, by: str | Sequence[str], descending: bool | None) -> Self:
        names = [by] if isinstance(by, str) or not isinstance(by, Sequence) else list(by)
        if not names:
            raise InputError("by must name at least one column.")
        keys = []
        for name in names:
            values, highest_first = self._sort_key(name)
            is_descending = highest_first if descending is None else _checks.flag("descending", descending)
            keys.append(-values if is_descending else values)
        values, highest_first = self._sort_key(self._tie_break(names))
        keys.append(-values if highest_first else values)
        result = interruptibly(len(self), lambda: self._take(np.lexsort(keys[::-1])))
        result._is_arranged = True
        return result

    def _rows_to_show(self: Self) -> tuple[Self, str]:
        if self._is_arranged or len(self) <= SHOWN_ROWS:
            return self._take(slice(SHOWN_ROWS)), f"The first {SHOWN_ROWS}"
        values = -self._sort_key(self._BEST_BY)[0]
        best = np.argpartition(values, SHOWN_ROWS)[:SHOWN_ROWS]
        return self._take(best[np.lexsort([best, values[best]])]), f"The top {SHOWN_ROWS} by {self._BEST_BY}"

    def _why_taken_empty(self, n_taken: int) -> str:
        """The reason for a part of this result to have no rows, or nothing if it has some."""
        if n_taken or len(self) == 0:
            return self._why_empty
        return f"The selection keeps none of {counted(len(self), self._KIND[:-1])}."

    def _meeting(self: Self, *conditions: tuple[Mention, Flags]) -> Self:
        """The rows that meet all the conditions. Each is an option of `filter`, and a flag for each row."""
        is_kept = np.logical_and.reduce([meets for _, meets in conditions])
        result = self[is_kept]
        if len(self) and len(result) == 0:
            unmet = [named for named, meets in conditions if not meets.any()]
            binding = unmet[:1] or [named for named, meets in conditions if not meets.all()]
            before = counted(len(self), self._KIND[:-1])
            result._why_empty = say("Of {} before the filter, none meets {}.", before, all_of(binding))
        return result

    def _named_ids(self, name: str, items: Iterable[Hashable]) -> tuple[Ids, int]:
        """The ids of the items that an option names, and how many it names."""
        wanted = _checks.items(name, items)
        return _checks.known_ids(name, wanted, numbered(self.labels) if wanted else {}), len(wanted)

    def _has_all(self, sets: SetColumn, name: str, items: Iterable[Hashable]) -> Flags:
        ids, n_named = self._named_ids(name, items)
        return np.equal(sets.n_among(ids), n_named)
