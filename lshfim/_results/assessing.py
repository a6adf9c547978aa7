"""What the rows of a result are worth on some data, and how far they exceed what basket size explains."""

import math
from collections.abc import Callable
from typing import NamedTuple, get_args

import numpy as np

from lshfim._common.types import Array, Assessed, Counts, Floats, Ids
from lshfim._common.waiting import slabs
from lshfim._data.coding import stack_rows
from lshfim._data.sales import Sales
from lshfim._data.strata import strata_of
from lshfim._kernels.base import Run
from lshfim._kernels.bundles import judge_splits
from lshfim._kernels.data import Database, first_positions, take_sets
from lshfim._results.columns import SetColumn
from lshfim._results.tallying import Tallier

COLUMNS = get_args(Assessed)
USUAL_ALPHA, USUAL_MIN_LIFT, USUAL_MIN_COUNT = 0.05, 1.2, 3  # the limits of a bundle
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
    """`data_ids` has the data's id for each of a result's, or -1."""

    def __init__(self, database: Database, sales: Sales, data_ids: Ids, run: Run, adjust: bool = True) -> None:
        self.database, self.customers, self._money = database, sales.customer_codes, sales.money
        self._data_ids, self._run, self.strata = data_ids, run, strata_of(database, adjust)
        self.tallier = Tallier(database, sales, self.strata, run)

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
        """A set with an item that the data lacks is in no row. The strata have the counts of single items already."""
        is_whole = np.zeros(len(sets), np.uint8)
        is_whole[wholes] = self.customers is not None or self._money is not None
        item_ids, starts = self._data_ids[sets.item_ids], sets.offsets[:-1]
        is_known = np.minimum.reduceat(item_ids, starts) >= 0
        is_single = is_known & (sets.sizes() == 1) & (is_whole == 0)
        known = np.flatnonzero(is_known & ~is_single)
        part = sets[known].packed()
        tallies = self.tallier.tallies(part.offsets, self._data_ids[part.item_ids], is_whole[known])
        by_stratum, customers, values = (np.zeros((len(sets), *each.shape[1:]), each.dtype) for each in tallies)
        by_stratum[known], customers[known], values[known] = tallies
        by_stratum[is_single] = self.strata.item_counts[item_ids[starts[is_single]]]
        return by_stratum, customers, values

    def _assess_some(self, wholes: SetColumn, splits: Splits) -> Assessment:
        sets, (left, right, whole) = self._distinct([splits.lefts, splits.rights, wholes])
        by_stratum, customers, values = self._tallies(sets, whole)
        counts, strata = by_stratum.sum(axis=1, dtype=np.int64), self.strata
        expected, evidence = np.full((2, len(wholes)), np.nan)
        if len(splits.owners):
            # An item that the data lacks may stand for any other, since nothing is expected of its sets.
            strata = strata if len(strata.item_counts) else strata._replace(item_counts=np.zeros((1, 1), np.int32))
            item_ids = np.maximum(self._data_ids, 0)[sets.item_ids]
            sides = np.stack([left, right, whole[splits.owners]])
            of_splits = judge_splits(strata, sets.offsets, item_ids, by_stratum, sides, self._run)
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
            if self.customers is not None:  # one customer's repeats are no new evidence
                columns |= {"evidence": evidence * (customers / np.maximum(counts, 1)), "customers": customers}
            if self._money is not None:
                columns |= {"value": values, "extra_value": values * (1 - expected / counts)}
        return columns

    def assess_itemsets(self, sets: SetColumn) -> Assessment:
        def parts_of(rows: slice) -> tuple[SetColumn, Splits]:
            return sets[rows], one_item_against_the_rest(sets[rows])

        return self.assess(len(sets), int(sets.sizes().max(initial=0)), parts_of)

    def assess(self, n_rows: int, longest: int, parts_of: Callable[[slice], tuple[SetColumn, Splits]]) -> Assessment:
        """`parts_of` gives the sets and the splits of some rows, which have at most `longest` sides each."""
        step = max(_MOST_CELLS // ((longest + 1) * (longest + len(self.strata.kappas))), 1)
        parts = [self._assess_some(*parts_of(rows)) for rows in slabs(max(n_rows, 1), step)]
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
        counts = np.concatenate([part.counts for part in parts])
        return Assessment(columns, counts, np.concatenate([part.side_counts for part in parts], axis=1))


def least_evidence(n_items: int, size: int, alpha: float) -> float:
    """The bar that chance clears with a probability of at most `alpha`, for all sets and sizes together.

    Each of the C(m, k) sets of size k gets an equal share of alpha / 2^(k - 1), and those shares sum to alpha.
    """
    return 2 * (math.log(2 ** (size - 1) * max(math.comb(n_items, size), 1)) - math.log(alpha))
