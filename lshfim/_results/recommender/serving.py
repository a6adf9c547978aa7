"""Asking a model's links for the best items of many baskets."""

from typing import NamedTuple

import numpy as np

from lshfim._common.types import Array, Floats, Ids, Offsets
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database
from lshfim._kernels.links import LinkTable
from lshfim._results import recommending
from lshfim._results.recommender.model import Model

_EXPONENT_BITS = 54


class Served(NamedTuple):
    """Basket i has the rows from offsets[i] to offsets[i + 1]. The source of a best seller is -1."""

    offsets: Offsets
    items: Ids
    scores: Floats
    sources: Ids


def _power(values: Floats, exponent: float) -> Floats:
    """For an exponent in [0, 1]. Square roots round alike on every CPU, and NumPy's own power does not."""
    powers = np.ones(len(values))
    for _ in range(_EXPONENT_BITS):
        if exponent >= 1:
            powers, exponent = powers * values, exponent - 1
        if exponent == 0:
            break
        values, exponent = np.sqrt(values), 2 * exponent
    return powers


def link_table_of(model: Model) -> LinkTable:
    counts = model.item_counts
    divisors = _power(np.maximum(counts, 1) / max(model.n_transactions, 1), model.novelty)
    best_sellers = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].astype(np.int32)
    return LinkTable(model.head_starts, model.starts, model.links, divisors, best_sellers)


def running_total(values: Array) -> Offsets:
    """The sum of the values before each place, and last the sum of all."""
    totals = np.zeros(len(values) + 1, np.int64)
    np.cumsum(values, out=totals[1:])
    return totals


def _serve(table: LinkTable, rows: Database, sizes: Array, run: Run) -> Served:
    offsets = running_total(sizes)
    if offsets[-1] > recommending.MOST_RECOMMENDATIONS:
        raise recommending.too_many_error()
    return Served(offsets, *table.for_many(rows, offsets, run))


def serve_baskets(model: Model, table: LinkTable, rows: Database, n: int, run: Run) -> Served:
    """Each basket gets n items, or else all that were sold and that it lacks."""
    is_sold, n_held = model.item_counts > 0, np.diff(rows.indptr)
    # To leave out the items that were never sold takes a pass over the rows, which matters only if a row runs short.
    if rows.item_counts[~is_sold].any() and np.count_nonzero(is_sold) - n_held.max() < n:
        n_held = np.diff(running_total(is_sold[rows.indices])[rows.indptr])
    return _serve(table, rows, np.minimum(np.count_nonzero(is_sold) - n_held, n), run)


def serve_items(model: Model, table: LinkTable, n: int, run: Run) -> Served:
    """Each item is a basket, and gets at most n of the items that it links to."""
    n_items = len(model.labels)
    rows = Database(np.arange(n_items + 1, dtype=np.int64), np.arange(n_items, dtype=np.int32), n_items, run)
    return _serve(table, rows, np.minimum(np.diff(model.starts), n), run)
