"""What Itemsets and Rules share beyond being tables: counted sets of items, and their use on other data."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.pickling import NEW_PICKLE_VERSION, PICKLE_VERSION, check_pickle_version, pack, unpack
from lshfim._common.types import Counts, Flags, Ids, Labels
from lshfim._data.coding import numbered
from lshfim._data.transactions import Transactions, database_of, provenance_of, sales_of
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.columns import Columns, SetColumn
from lshfim._results.table import Row, Table, holding, recounted, statistics_of, traced

if TYPE_CHECKING:
    import scipy.sparse

    from lshfim._results import added_columns, applying, assessing, label_matching
else:
    added_columns = LazyModule("lshfim._results.added_columns")
    applying = LazyModule("lshfim._results.applying")
    assessing = LazyModule("lshfim._results.assessing")
    label_matching = LazyModule("lshfim._results.label_matching")

Self = TypeVar("Self", bound="Mined[Any]")


class Mined(Table[Row]):
    _sets: SetColumn  # the sets that the rows are made of

    @abstractmethod
    def _whole_sets(self) -> SetColumn:
        """All the items of each row."""

    @abstractmethod
    def _counted(self: Self, data: Transactions, rows: Database, run: Run) -> Self:
        """The own columns, counted anew. `rows` is the data, in this result's ids."""

    @abstractmethod
    def _assessment(self, assessor: assessing.Assessor) -> assessing.Assessment: ...

    @abstractmethod
    def _has_counts(self, found: assessing.Assessment, data: Transactions, data_ids: Ids) -> bool:
        """Whether all the counts that this result's measures rest on are those of the data."""

    @property
    def labels(self) -> Labels:
        """The label of each item id."""
        return self._sets.labels

    @property
    def counts(self) -> Counts:
        """The exact number of transactions that contain all the items of each row (int64, read-only)."""
        return self._held["count"].view()  # type: ignore[no-any-return]

    def evaluate(self: Self, data: Data) -> Self:
        """Count the same rows on other data, such as data that was held out. Items are matched by label.

        A measure that the data leaves undefined is NaN, as is the confidence of a rule whose antecedent never occurs.
        P-values and the columns of `assess` belong to the old data, and are left out.

        Returns:
            A new result with the same rows in the same order, and the counts and measures of `data`.

        Example:
            >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2).rules(0.9)
            >>> rules.evaluate([["jam", "tea"], ["jam"], ["rice"], ["tea"]])[0]
            Rule(antecedent=('jam',), consequent=('tea',), count=1, support=0.25, confidence=0.5, lift=1.0)
        """
        held, run = in_memory(data), Run(self._n_threads())
        return self._evaluated(held, self._matcher.rows_of(held, run), run)

    def _evaluated(self: Self, data: Transactions, rows: Database, run: Run) -> Self:
        outdated = statistics_of(self)
        kept = {name: column for name, column in self._added().items() if name not in outdated}
        return traced(holding(self._counted(data, rows, run), kept), recounted(provenance_of(data)))

    def assess(self: Self, data: Data) -> Self:
        """Add what each row is worth on this data, and how far it exceeds what chance and basket size explain.

        The columns are `expected`, `adjusted_lift` and `evidence`. If the data was read with `customer`, there is also
        `customers`: how many have a transaction with all of the row's items. With `value`, there are `value`, the money
        for those items in those transactions, and `extra_value`, the part of it beyond what is expected.
        On other data than was mined, the rows are first counted again, as `evaluate` does.

        Returns:
            A new result with the same rows in the same order, and more columns.

        Example:
            >>> sales = {"order": [1, 1, 2, 2], "sku": ["tea", "jam"] * 2, "paid": [2, 3, 2, 3], "card": [7] * 4}
            >>> data = lshfim.Transactions.from_long(sales, value="paid", customer="card")
            >>> pairs = lshfim.mine(data, min_count=2, min_len=2).assess(data)
            >>> pairs.measure("customers").tolist(), pairs.measure("value").tolist()
            ([1], [10.0])
        """
        if users := set(assessing.COLUMNS) & self._added().keys() - {*statistics_of(self)}:
            raise InputError(f"assess uses the name of your column {min(users)!r}. Add yours under another name.")
        held, run = in_memory(data), Run(self._n_threads())
        ids, data_ids = self._matcher.ids_of(held), np.full(len(self.labels) + 1, -1, np.int32)
        data_ids[ids] = np.arange(len(ids))  # the last takes the items that this result lacks
        found = self._assessment(assessing.Assessor(database_of(held), sales_of(held), data_ids[:-1], run))
        if self._has_counts(found, held, data_ids[:-1]):
            provenance = provenance_of(held) or self._provenance
            result = traced(holding(self, {}), recounted(provenance) if "Figures" in self._provenance else provenance)
        else:
            result = self._evaluated(held, self._matcher.rows_of(held, run, ids), run)
        return holding(result, found.columns, in_place_of=assessing.COLUMNS)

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
    def _matcher(self) -> label_matching.LabelMatcher:
        return label_matching.LabelMatcher(self.labels)

    def _tie_break(self, names: Sequence[str]) -> str | None:
        return "count"

    def _item_ids(self) -> Ids:
        return self._sets.item_ids

    def _pickle_state(self, sets: SetColumn, counts: Counts) -> dict[str, Any]:
        """How a pickle starts. `counts` are those of `sets`."""
        return {
            "version": NEW_PICKLE_VERSION if self._needs_new_format() else PICKLE_VERSION,
            "arrays": [pack(array) for array in (sets.offsets, sets.item_ids, counts)],
            "labels": self.labels,
            "provenance": self._provenance,
        }

    def _unpickled(self, state: dict[str, Any]) -> tuple[SetColumn, Counts, Columns]:
        """The sets, their counts, and the columns that were saved under "rows"."""
        check_pickle_version(state)
        self._provenance = state.get("provenance", {})
        offsets, item_ids, counts = map(unpack, state["arrays"])
        columns: Columns = {name: added_columns.unpack_column(packed) for name, packed in state.get("rows", {}).items()}
        return SetColumn(offsets, item_ids, state["labels"]), counts, columns

    def _named_ids(self, name: str, items: Iterable[Hashable]) -> tuple[Ids, int]:
        """The ids of the items that an option names, and how many it names."""
        wanted = checks.items(name, items)
        return checks.known_ids(name, wanted, numbered(self.labels) if wanted else {}), len(wanted)

    def _has_all(self, sets: SetColumn, name: str, items: Iterable[Hashable]) -> Flags:
        ids, n_named = self._named_ids(name, items)
        return np.equal(sets.n_among(ids), n_named)
