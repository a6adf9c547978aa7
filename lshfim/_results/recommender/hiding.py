"""The trial behind `hit_rate`: one item of each transaction is hidden, and the rest is the basket."""

from typing import NamedTuple

import numpy as np

from lshfim._common.progress import Tracker
from lshfim._common.types import Ids, Offsets
from lshfim._common.waiting import slabs
from lshfim._kernels.data import Database, sort_each_set, stack_recoded
from lshfim._kernels.links import LinkTable, draw_below
from lshfim._results.recommender.model import Model
from lshfim._results.recommender.serving import link_table_of, running_total, serve_baskets

_SERVED_AT_ONCE = 1 << 20
_LEFT_OUT = -1


class HitRate(NamedTuple):
    """The share of `n_transactions` hidden items that the model found, and the share that best sellers found."""

    model: float
    popularity: float
    n_transactions: int


def _hide_one_each(offsets: Offsets, item_ids: Ids, unknown: int, seed: int, n_drawn: int) -> tuple[Offsets, Ids, Ids]:
    """For the rows with two items or more: the offsets and the known items of their baskets, and the hidden items."""
    sort_each_set(offsets, item_ids, unknown + 1)  # The draw then does not depend on the order within a row.
    sizes = np.diff(offsets)
    is_tried = sizes > 1
    firsts = offsets[:-1][is_tried]
    hidden_places = firsts + draw_below(sizes[is_tried], seed, n_drawn)
    is_shown = (item_ids != unknown) & is_tried.repeat(sizes)
    is_shown[hidden_places] = False
    basket_offsets = running_total(is_shown)[np.append(firsts, len(item_ids))]
    return basket_offsets, item_ids[is_shown], item_ids[hidden_places]


def hit_rate_of(
    model: Model, table: LinkTable, rows: Database, model_ids: Ids, n: int, seed: int, tracker: Tracker
) -> HitRate:
    """`model_ids` has the model's id for each of the rows' own, or a negative number where the model has none."""
    n_items = unknown = len(model.labels)
    new_ids = np.where(model_ids < 0, np.int32(unknown), model_ids)
    new_ids[np.isin(model_ids, model.excluded)] = _LEFT_OUT
    only_best_sellers = link_table_of(model._replace(starts=np.zeros_like(model.starts), links=model.links[:0]))
    n_hits, n_tried = [0, 0], 0
    for part in slabs(rows.n_rows, 1 + _SERVED_AT_ONCE // min(n, n_items + 1)):
        tracker.step("recommending", part.start, rows.n_rows)
        ends = rows.indptr[part.start : part.stop + 1]
        recoded = stack_recoded([(ends - ends[0], rows.indices[ends[0] : ends[-1]], new_ids)])
        offsets, shown, hidden = _hide_one_each(*recoded, unknown, seed, n_tried)
        baskets = Database(offsets, shown, n_items, tracker.run)
        for which, links in enumerate((table, only_best_sellers)):
            served = serve_baskets(model, links, baskets, n, tracker.run)
            n_hits[which] += int(np.count_nonzero(served.items == hidden.repeat(np.diff(served.offsets))))
        n_tried += len(hidden)
    return HitRate(n_hits[0] / n_tried, n_hits[1] / n_tried, n_tried) if n_tried else HitRate(np.nan, np.nan, 0)
