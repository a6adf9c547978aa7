"""Transactions of like size, among which items are compared: a large basket holds everything, and so proves little."""

from typing import NamedTuple

import numpy as np

from lshfim._common.types import Array, Counts, Floats, Ids
from lshfim._kernels.bundles import count_by_stratum, sum_variances
from lshfim._kernels.data import Database

_FEW_ROWS = 2500  # in fewer, the bias of the strata is lost in the noise
_EXACT_SIZES = 8  # each size up to this is a stratum, and each doubling after it is four


class Strata(NamedTuple):
    of_rows: Ids
    item_counts: Array  # int32, with a row for each item and a column for each stratum
    row_shares: Floats  # one over the number of each stratum's rows
    kappas: Floats
    effective_rows: float  # a pair that occurs c times is expected at least c² / effective_rows times


def _sum_of_squares(counts: Counts, times: Counts | int = 1) -> int:
    fits = float((times * counts.astype(np.float64) ** 2).sum()) < 2**62
    return int((times * counts.astype(np.int64 if fits else object) ** 2).sum())


def has_few_items(database: Database) -> bool:
    """Whether so many rows could show the bias of the strata. It is decided exactly.

    The items weigh as much as m = V² / Σv² equal ones. The bias shows from about 5m⁴ rows on, and m⁴ is safe.
    """
    spreads = database.item_counts * (database.n_rows - database.item_counts)  # n²·v
    if spreads.sum(dtype=np.float64) > 2 * database.n_rows**0.25 * spreads.max(initial=0):  # m is at least V / max v
        return False
    return database.n_rows * _sum_of_squares(spreads) ** 4 >= sum(spreads.tolist()) ** 8


def _do_sizes_vary(n_of_size: Counts, database: Database) -> bool:
    """Whether Var(L) is above V = Σ p(1 - p), which is what independent items would give. It is decided exactly.

    Strata of a few independent items have a small bias, which very many rows would show. So there the excess must pass
    four of its standard errors, each of which is at most V·√(2/n).
    """
    n, n_entries, sizes = database.n_rows, len(database.indices), np.flatnonzero(n_of_size)
    of_items = n * n_entries - _sum_of_squares(database.item_counts)  # n²·V
    excess = n * _sum_of_squares(sizes, n_of_size[sizes]) - n_entries**2 - of_items
    if excess <= 0:
        return False
    return n < _FEW_ROWS or n * excess**2 > 32 * of_items**2 or not has_few_items(database)


def _kappas(n_of_size: Counts, sizes: Counts, of_sizes: Array, item_counts: Array) -> tuple[Floats, Floats]:
    """The rows of each stratum, and its (Var(L) - V) / (V² - Σv²), where v = p(1 - p) and V = Σv."""
    n_rows = np.bincount(of_sizes, n_of_size).astype(np.float64)
    deviations = sizes - (np.bincount(of_sizes, n_of_size * sizes) / n_rows)[of_sizes]
    variances, divisors = sum_variances(item_counts, n_rows)
    excess = np.bincount(of_sizes, n_of_size * deviations * deviations) / n_rows - variances
    return n_rows, np.divide(excess, divisors, out=np.zeros(len(n_rows)), where=divisors > 0)


def _effective_rows(n_rows: Floats, kappas: Floats) -> float:
    """For the strata that can hold a pair. Its items' rates there are at least 1 / n, which bounds the factor of κ."""
    least_factors = np.minimum(1 + kappas * (1 - 1 / n_rows) ** 2, 1)
    return float((n_rows / least_factors).sum()) if (least_factors > 1e-6).all() else np.inf


def strata_of(database: Database, adjust: bool = True) -> Strata:
    """If the sizes vary no more than chance would have them, as in a categorical table, there is one stratum."""
    row_sizes = np.diff(database.indptr)
    n_of_size = np.bincount(row_sizes, minlength=1)
    sizes = np.flatnonzero(n_of_size)
    if not adjust or not _do_sizes_vary(n_of_size, database):
        counts, n = database.item_counts.astype(np.int32)[:, np.newaxis], max(len(row_sizes), 1)
        return Strata(np.zeros(len(row_sizes), np.int32), counts, np.array([1 / n]), np.zeros(1), n)
    # ⌈4 log₂(L / 8)⌉ is the bit length of L⁴ - 1, less 12.
    keys = [size if size <= _EXACT_SIZES else (size**4 - 1).bit_length() - 4 for size in sizes.tolist()]
    of_sizes = np.unique(keys, return_inverse=True)[1]
    by_size = np.zeros(len(n_of_size), np.int32)
    by_size[sizes] = of_sizes
    of_rows, n_strata = by_size[row_sizes], int(of_sizes[-1]) + 1
    counts = count_by_stratum(database, of_rows, n_strata)
    n_rows, kappas = _kappas(n_of_size[sizes], sizes, of_sizes, counts)
    has_pairs = np.bincount(of_sizes, sizes > 1) > 0
    return Strata(of_rows, counts, 1 / n_rows, kappas, _effective_rows(n_rows[has_pairs], kappas[has_pairs]))
