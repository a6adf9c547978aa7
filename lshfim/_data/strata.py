"""Transactions of like size, among which items are compared: a large basket holds everything, and so proves little."""

from typing import NamedTuple

import numpy as np

from lshfim._common.types import Array, Counts, Floats, Ids
from lshfim._kernels.applying import count_by_stratum
from lshfim._kernels.data import Database

_EXACT_SIZES = 8  # each size up to this is a stratum, and each doubling after it is four


class Strata(NamedTuple):
    of_rows: Ids
    item_counts: Array  # int32, with a row for each item and a column for each stratum
    row_shares: Floats  # one over the number of each stratum's rows
    kappas: Floats


def _excess_variance(n_of_size: Counts, sizes: Counts, item_counts: Array) -> int:
    """n² times Var(L) - Σ p(1 - p), exactly: how much more the sizes vary than those of independent items would."""
    pairs = [*zip(n_of_size.tolist(), sizes.tolist(), strict=True)]
    n, n_entries, squares = (sum(times * size**power for times, size in pairs) for power in range(3))
    counts, times = np.unique(item_counts, return_counts=True)
    spread = sum(k * count * (n - count) for k, count in zip(times.tolist(), counts.tolist(), strict=True))
    return int(n * squares - n_entries**2 - spread)


def _kappa(n_of_size: Counts, sizes: Counts, item_counts: Array) -> float:
    """(Var(L) - V) / (V² - Σv²), where v = p(1 - p) and V = Σv. Whole numbers keep it the same on every CPU."""
    n = int(n_of_size.sum())
    counts, times = np.unique(item_counts, return_counts=True)
    spreads = [(k, count * (n - count)) for k, count in zip(times.tolist(), counts.tolist(), strict=True)]
    divisor = sum(k * v for k, v in spreads) ** 2 - sum(k * v * v for k, v in spreads)
    return _excess_variance(n_of_size, sizes, item_counts) * n * n / divisor if divisor else 0.0


def strata_of(database: Database) -> Strata:
    """If the sizes vary no more than chance would have them, as in a categorical table, there is one stratum."""
    row_sizes = np.diff(database.indptr)
    n_of_size = np.bincount(row_sizes, minlength=1)
    sizes = np.flatnonzero(n_of_size)
    if _excess_variance(n_of_size[sizes], sizes, database.item_counts) <= 0:
        counts = database.item_counts.astype(np.int32)[:, np.newaxis]
        return Strata(np.zeros(len(row_sizes), np.int32), counts, np.array([1 / max(len(row_sizes), 1)]), np.zeros(1))
    # ⌈4 log₂(L / 8)⌉ is the bit length of L⁴ - 1, less 12.
    keys = [size if size <= _EXACT_SIZES else (size**4 - 1).bit_length() - 4 for size in sizes.tolist()]
    of_sizes = np.unique(keys, return_inverse=True)[1]
    by_size = np.zeros(len(n_of_size), np.int32)
    by_size[sizes] = of_sizes
    of_rows, n_strata = by_size[row_sizes], int(of_sizes[-1]) + 1
    counts = count_by_stratum(database, of_rows, n_strata)
    own_sizes = [sizes[of_sizes == stratum] for stratum in range(n_strata)]
    kappas = [_kappa(n_of_size[own], own, counts[:, stratum]) for stratum, own in enumerate(own_sizes)]
    return Strata(of_rows, counts, 1 / np.array([n_of_size[own].sum() for own in own_sizes]), np.array(kappas))
