"""What a recommender learns from its data."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import LimitError
from lshfim._common.messages import say
from lshfim._common.types import Counts, Ids, Labels, Offsets, Provenance
from lshfim._data.transactions import Transactions, database_of, ids_by_label, provenance_of, sales_of
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database, recode
from lshfim._kernels.links import strongest_links

MOST_LINKS = 500_000_000


class Model(NamedTuple):
    """Item i's links are links[starts[i]:starts[i + 1]]. A link is the other item, a strength and a count."""

    labels: Labels
    is_named: bool  # The data was read with `name`, so the labels are like "Tea (17)".
    n_transactions: int
    per_item: int
    novelty: float
    excluded: Ids
    item_counts: Counts  # An excluded item has 0.
    head_starts: Ids
    starts: Offsets
    links: Ids
    provenance: Provenance


def learn(data: Transactions, per_item: int, novelty: float, exclude: tuple[Hashable, ...], run: Run) -> Model:
    rows, excluded = database_of(data), checks.known_ids("exclude", exclude, ids_by_label(data) if exclude else {})
    if len(excluded):
        new_ids = np.arange(rows.n_items, dtype=np.int32)
        new_ids[excluded] = -1
        rows = Database(*recode(rows, new_ids), rows.n_items, run)
    try:
        found = strongest_links(rows, per_item, MOST_LINKS, run)
    except MemoryError:
        raise MemoryError(say("lshfim ran out of memory. Lower {per_item}, or use fewer transactions.")) from None
    if found is None:
        raise LimitError(say("The model could have more than {:,} links. Lower {per_item}.", MOST_LINKS))
    is_named = sales_of(data).unnamed is not None
    return Model(
        data.labels, is_named, len(data), per_item, novelty, excluded, rows.item_counts, *found, provenance_of(data)
    )
