"""What the rows of a result are worth on some data, and how far they exceed what basket size explains."""

from collections.abc import Callable
from typing import NamedTuple, get_args

import numpy as np

from lshfim._common.types import Array, Assessed, Counts, Floats, Ids
from lshfim._common.waiting import slabs
from lshfim._data.coding import stack_rows
from lshfim._data.strata import strata_of
from lshfim._data.transactions import Transactions, database_of, sales_of
from lshfim._kernels.applying import judge_splits, tally_sets
from lshfim._kernels.base import Run
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.data import first_positions, take_rows, take_sets
from lshfim._results.columns import SetColumn

COLUMNS = get_args(Assessed)
_MOST_CELLS = 1 << 26  # about the most counts by stratum, and entries of sets, that are held at a time


class Splits(NamedTuple):
    """The ways in which each row is cut in two. A row's come together, and a single item has none."""

    lefts: SetColumn
    rights: SetColumn
    owners: Array  # the row of each


def one_item_against_the_rest(sets: SetColumn) -> Splits:
    sizes = sets.sizes()
    owners = np.repeat(np.arange(len(sets)), sizes)
    entries = np.flatnonzero(sizes[owners] > 1)
    owners = owners[entries]
    offsets, item_ids = take_sets(sets.offsets, sets.item_ids, owners)
    rests = offsets - np.arange(len(offsets)), np.delete(item_ids, offsets[:-1] + entries - sets.offsets[owners])
    singles = np.arange(len(entries) + 1, dtype=np.int64), sets.item_ids[entries]
    return Splits(SetColumn(*rests, sets.labels), SetColumn(*singles, sets.labels), owners)


class Assessment(NamedTuple):
    columns: dict[str, Array]
    counts: Counts  # of each row
    side_counts: Counts  # of the left side of each split, and of the right


class Assessor:
    """`data_ids` has the data's id for each of the result's, or -1."""

    def __init__(self, data: Transactions, data_ids: Ids, run: Run) -> None:
        database, self._sales = database_of(data), sales_of(data)
        self._data_ids, self._run, self._strata = data_ids, run, strata_of(database)
        self._row_strata, self._customers = self._strata.of_rows, self._sales.customer_codes
        self._money_starts = database.indptr[:-1]
        if self._customers is not None:  # with a customer's rows together, the customers are counted as they change
            order = np.argsort(self._customers, kind="stable").astype(np.int32)
            self._row_strata, self._customers = self._row_strata[order], self._customers[order]
            self._money_starts, database = self._money_starts[order], take_rows(database, order, run)
        self._index = RowIndex(database, run)

    def _distinct(self, columns: list[SetColumn]) -> tuple[SetColumn, list[Ids]]:
        """The distinct sets of these columns, and each column's rows as positions among those."""
        used = [column.used_sets() for column in columns]
        offsets, item_ids = stack_rows([(sets.offsets, sets.item_ids) for sets, _ in used])
        firsts = first_positions(offsets, item_ids, len(self._data_ids), self._run)
        is_first = firsts == np.arange(len(firsts))
        places = (np.cumsum(is_first, dtype=np.int32) - np.int32(1))[firsts]
        starts = np.cumsum([0, *(len(sets) for sets, _ in used)])
        distinct = SetColumn(*take_sets(offsets, item_ids, np.flatnonzero(is_first)), columns[0].labels)
        return distinct, [places[start:][picks] for start, (_, picks) in zip(starts, used, strict=False)]

    def _tallies(self, sets: SetColumn, wholes: Ids) -> tuple[Array, Array, Array]:
        """A set with an item that the data lacks is in no row."""
        is_whole = np.zeros(len(sets), np.uint8)
        is_whole[wholes] = self._customers is not None or self._sales.money is not None
        known = np.flatnonzero(sets.n_among(np.flatnonzero(self._data_ids < 0)) == 0)
        part = sets if len(known) == len(sets) else sets[known].packed()
        tallies = tally_sets(
            self._index, part.offsets, self._data_ids[part.item_ids], is_whole[known], self._row_strata,
            len(self._strata.kappas), self._customers, self._sales.money, self._money_starts, self._run,
        )  # fmt: skip
        if part is sets:
            return tallies
        by_stratum, customers, values = (np.zeros((len(sets), *each.shape[1:]), each.dtype) for each in tallies)
        by_stratum[known], customers[known], values[known] = tallies
        return by_stratum, customers, values

    def _assess_some(self, wholes: SetColumn, splits: Splits) -> Assessment:
        sets, (left, right, whole) = self._distinct([splits.lefts, splits.rights, wholes])
        by_stratum, customers, values = self._tallies(sets, whole)
        counts, strata = by_stratum.sum(axis=1, dtype=np.int64), self._strata
        expected, evidence = np.full((2, len(wholes)), np.nan)
        if len(splits.owners):
            # An item that the data lacks may stand for any other, since nothing is expected of its sets.
            item_counts = strata.item_counts if len(strata.item_counts) else np.zeros((1, 1), np.int32)
            item_ids = np.maximum(self._data_ids, 0)[sets.item_ids]
            of_splits = judge_splits(
                item_counts, strata.row_shares, strata.kappas, sets.offsets, item_ids, by_stratum,
                np.stack([left, right, whole[splits.owners]]), self._run,
            )  # fmt: skip
            firsts = np.flatnonzero(np.diff(splits.owners, prepend=-1))
            expected[splits.owners[firsts]] = np.maximum.reduceat(of_splits[0], firsts)
            evidence[splits.owners[firsts]] = np.minimum.reduceat(of_splits[1], firsts)
        columns = self._columns(counts[whole], expected, evidence, customers[whole], values[whole])
        return Assessment(columns, counts[whole], np.stack([counts[left], counts[right]]))

    def _columns(
        self, counts: Counts, expected: Floats, evidence: Floats, customers: Counts, values: Floats
    ) -> dict[str, Array]:
        with np.errstate(divide="ignore", invalid="ignore"):
            columns: dict[str, Array] = {"expected": expected, "adjusted_lift": counts / expected, "evidence": evidence}
            if self._customers is not None:  # one customer's repeats are no new evidence
                columns |= {"evidence": evidence * (customers / np.maximum(counts, 1)), "customers": customers}
            if self._sales.money is not None:
                columns |= {"value": values, "extra_value": values * (1 - expected / counts)}
        return columns

    def assess(self, n_rows: int, longest: int, parts_of: Callable[[slice], tuple[SetColumn, Splits]]) -> Assessment:
        """`parts_of` gives the sets and the splits of some rows, which have at most `longest` sides each."""
        step = max(_MOST_CELLS // ((longest + 1) * (longest + len(self._strata.kappas))), 1)
        parts = [self._assess_some(*parts_of(rows)) for rows in slabs(max(n_rows, 1), step)]
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
        counts = np.concatenate([part.counts for part in parts])
        return Assessment(columns, counts, np.concatenate([part.side_counts for part in parts], axis=1))
