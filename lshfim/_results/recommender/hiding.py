"""The trial behind `hit_rate`: one item of each transaction is hidden, and the rest is the basket."""

from typing import NamedTuple

import numpy as np

from lshfim._common.types import Ids, Offsets
from lshfim._common.waiting import slabs
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database, recode, sort_each_set
from lshfim._kernels.links import draw_below
from lshfim._results.recommender.model import Model
from lshfim._results.recommender.serving import link_table_of, running_total, serve_baskets

_SERVED_AT_ONCE = 1 << 20


class Trial(NamedTuple):
    """Basket i is item_ids[offsets[i]:offsets[i + 1]], and lacks hidden[i], which may be an id that the model lacks."""

    offsets: Offsets
    item_ids: Ids
    hidden: Ids


def hide_one_each(model: Model, rows: Database, model_ids: Ids, seed: int) -> Trial:
    """`model_ids` has the model's id for each of the rows' own, or -1. A row needs two items that are not excluded."""
    unknown = len(model.labels)
    new_ids = np.where(model_ids < 0, np.int32(unknown), model_ids)
    new_ids[np.isin(model_ids, model.excluded)] = -1
    offsets, item_ids = recode(rows, new_ids)
    sort_each_set(offsets, item_ids, unknown + 1)  # The draw then does not depend on the order within a row.
    sizes = np.diff(offsets)
    firsts = offsets[:-1][sizes > 1]
    places = firsts + draw_below(sizes[sizes > 1], seed)
    is_shown = (item_ids != unknown) & (sizes > 1).repeat(sizes)
    is_shown[places] = False
    return Trial(running_total(is_shown)[np.append(firsts, len(item_ids))], item_ids[is_shown], item_ids[places])


def share_found(model: Model, trial: Trial, n: int, run: Run) -> float:
    """The share of the hidden items that are among their baskets' n recommendations; NaN if there are none."""
    table, n_items, n_hits = link_table_of(model), len(model.labels), 0
    for part in slabs(len(trial.hidden), 1 + _SERVED_AT_ONCE // min(n, n_items + 1)):
        offsets = trial.offsets[part.start : part.stop + 1]
        rows = Database(offsets - offsets[0], trial.item_ids[offsets[0] : offsets[-1]].copy(), n_items, run)
        served = serve_baskets(model, table, rows, n, run)
        n_hits += int(np.count_nonzero(served.items == trial.hidden[part].repeat(np.diff(served.offsets))))
    return n_hits / len(trial.hidden) if len(trial.hidden) else np.nan


def without_links(model: Model) -> Model:
    """It offers only best sellers."""
    return model._replace(starts=np.zeros_like(model.starts), links=model.links[:0])
