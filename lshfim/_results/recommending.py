"""An index from antecedents to the items that rules offer, and the search of it for each basket."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, LimitError
from lshfim._common.messages import say
from lshfim._common.types import Array, Counts, Floats, Ids, Labels, Offsets
from lshfim._data.transactions import Transactions
from lshfim._kernels.applying import RankedOffers, SetTrie
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database, occurring_ids
from lshfim._results.columns import SetColumn
from lshfim._results.label_matching import LabelMatcher

MOST_RECOMMENDATIONS = 100_000_000


class Chosen(NamedTuple):
    """Basket i has the rows from offsets[i] to offsets[i + 1]."""

    offsets: Offsets
    items: Ids
    scores: Floats
    rules: Ids


def too_many_error() -> LimitError:
    problem = f"There are more than {MOST_RECOMMENDATIONS:,} recommendations."
    return LimitError(say("{} Lower {n}, or if you passed baskets, pass a part of them at a time.", problem))


def checked_basket(basket: Any, n_labels: int) -> Labels:
    """The basket's items. A one-hot row is refused, since its flags would pass for the items 0 and 1."""
    kind = getattr(getattr(basket, "dtype", None), "kind", "O")
    is_table = isinstance(basket, (Transactions, Mapping)) or len(getattr(basket, "shape", ())) > 1
    if hasattr(basket, "to_pylist") and not is_table:  # Arrow iterates as scalars of its own, which equal no label.
        basket = basket.to_pylist()
    items = () if is_table else checks.items("basket", basket)
    if is_table or kind == "b" or (kind in "iuf" and np.size(basket) >= max(n_labels, 3) and {*items} <= {0, 1}):
        raise InputError(
            "basket must be a collection of items, and not a mapping, a table or a row of flags. "
            "Pass a list of the items that it has, or give a one-hot table or Transactions to recommend_many."
        )
    return items


class RuleIndex:
    """It numbers only the items in the rules, so that a call costs the same however many the data had.

    Threads may share it. Those that race to rank the offers each make a whole ranking, and any one will do.
    """

    def __init__(self, antecedents: SetColumn, consequents: SetColumn, counts: Counts, run: Run) -> None:
        (lefts, places), rights = antecedents.used_sets(), consequents.packed()
        used = occurring_ids(np.concatenate([lefts.item_ids, rights.item_ids]), len(lefts.labels))
        new_ids = np.zeros(len(lefts.labels), np.int32)
        new_ids[used] = np.arange(len(used))
        self.matcher = LabelMatcher(tuple(map(lefts.labels.__getitem__, used.tolist())))

        rule_of = np.arange(len(counts), dtype=np.int32).repeat(rights.sizes())
        self._trie = SetTrie(lefts.offsets, new_ids[lefts.item_ids], places.astype(np.int32)[rule_of], len(used), run)
        self._rules, self._items = rule_of[self._trie.entries], new_ids[rights.item_ids[self._trie.entries]]
        self._counts = counts[self._rules]
        self._rankings: dict[str, tuple[RankedOffers, Floats]] = {}

    def choose(
        self, rows: Database, n: int, by: str, sort_key: Callable[[str], tuple[Array, bool]], run: Run
    ) -> Chosen:
        if not isinstance(by, str) or by not in self._rankings:
            values, highest_first = sort_key(by)
            scores = values[self._rules].astype(np.float64, copy=False)
            merits = np.where(np.isnan(scores), -np.inf, scores if highest_first else -scores)
            self._rankings[by] = RankedOffers(self._trie, self._items, merits, self._counts), scores
        offers, scores = self._rankings[by]
        if (found := offers.best(rows, n, MOST_RECOMMENDATIONS, run)) is None:
            raise too_many_error()
        offsets, places = found
        return Chosen(offsets, self._items[places], scores[places], self._rules[places])
