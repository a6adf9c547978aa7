"""A result's sets on other data: how often each occurs there, and in which transactions."""

from typing import Any

import numpy as np

from lshfim._common.errors import LimitError, require
from lshfim._common.types import Counts
from lshfim._common.waiting import interruptibly, slabs
from lshfim._kernels.applying import SetTrie, contained_sets, count_contained
from lshfim._kernels.base import Run
from lshfim._kernels.counting import count_itemsets
from lshfim._kernels.data import Database, first_positions
from lshfim._results.columns import SetColumn

MOST_MATCHES = 500_000_000
_RARE = 32  # An item is rare if fewer than one row in this many has it.
_COUNTED_SETS = 1 << 21  # Counting this many at a time bounds the trie's memory.


def _count_by_trie(sets: SetColumn, rows: Database, run: Run) -> Counts:
    trie = SetTrie(sets.offsets, sets.item_ids, np.arange(len(sets), dtype=np.int32), len(sets.labels), run)
    return count_contained(trie, rows, run)


def _count_by_bits(sets: SetColumn, rows: Database, run: Run) -> Counts:
    return count_itemsets(rows, sets.offsets, sets.item_ids, run)


def count_each(sets: SetColumn, rows: Database, run: Run) -> Counts:
    """The count of each set. A set with a rare item goes to the trie, and any other to the bit vectors.

    Bit vectors cost a step for every 64 rows. The trie costs at most one for each row that has the set's rarest item.
    """
    counts, rare_ids = np.empty(len(sets), np.int64), np.flatnonzero(rows.item_counts * _RARE < rows.n_rows)
    for slab in slabs(len(sets), _COUNTED_SETS):
        part = sets[slab].packed()
        firsts = first_positions(part.offsets, part.item_ids, len(sets.labels), run)
        is_first, is_rare = firsts == np.arange(len(part)), part.n_among(rare_ids) > 0
        for count, is_taken in ((_count_by_trie, is_first & is_rare), (_count_by_bits, is_first & ~is_rare)):
            if len(taken := np.flatnonzero(is_taken)):
                counts[slab][taken] = count(part[taken].packed(), rows, run)
        counts[slab] = counts[slab][firsts]
    return counts


def match_matrix(sets: SetColumn, rows: Database, run: Run) -> Any:
    sparse, (sets, places) = require("scipy.sparse", "sparse"), sets.used_sets()
    trie = SetTrie(sets.offsets, sets.item_ids, places.astype(np.int32), len(sets.labels), run)
    found = contained_sets(trie, rows, MOST_MATCHES, run)
    if found is None:
        raise LimitError(
            f"There are more than {MOST_MATCHES:,} matches. Use a part of the transactions, or of the result."
        )
    offsets, columns = found
    matrix = sparse.csr_array(
        (np.ones(len(columns), bool), columns, offsets.astype(np.int32)), (rows.n_rows, len(places))
    )
    interruptibly(len(columns), matrix.sort_indices)
    return matrix
