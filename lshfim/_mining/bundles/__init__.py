"""`mine_bundles`: the sets of items that occur together more than chance and basket size explain."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, warn
from lshfim._common.messages import say
from lshfim._common.progress import Progress, Tracker
from lshfim._common.types import NO_LIMIT, Ids
from lshfim._data.lists import code_values
from lshfim._data.sales import Sales
from lshfim._data.strata import has_few_items
from lshfim._data.transactions import Transactions, database_of, provenance_of, sales_of
from lshfim._kernels.base import Run
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT, Database, recode
from lshfim._kernels.simd import active_path
from lshfim._mining.bundles.nearest_miss import why_none
from lshfim._mining.bundles.search import Request, Search
from lshfim._mining.mine import job_of, options_of
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.assessing import USUAL_ALPHA, USUAL_MIN_COUNT, USUAL_MIN_LIFT, Assessor
from lshfim._results.itemsets import Itemsets, Origin, itemsets_from
from lshfim._results.stats import Stats
from lshfim._results.table import holding, traced

_MANY_ROWS = 500  # in fewer, chance hides the bias of the strata


def mine_bundles(
    data: Data,
    *,
    top_k: int | None = 100,
    min_len: int = 2,
    max_len: int | None = 4,
    min_count: int = USUAL_MIN_COUNT,
    min_lift: float = USUAL_MIN_LIFT,
    alpha: float | None = USUAL_ALPHA,
    adjust: bool = True,
    within_groups: bool = False,
    include: Iterable[Hashable] = (),
    exclude: Iterable[Hashable] = (),
    max_itemsets: int | None = DEFAULT_RESULT_LIMIT,
    n_jobs: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Itemsets:
    """Find exactly the best sets of items that belong together. It needs no threshold.

    Each item of a bundle occurs with the rest more often than chance would have it among transactions of like size,
    and each part of a bundle is one too. If the data was read with `customer`, a customer's repeats add no evidence.

    Args:
        data: Whatever `mine` takes. It is read into memory.
        top_k: How many bundles to return. None returns all.
        min_len, max_len: The fewest and the most items in a bundle. A `max_len` of None is no limit.
        min_count: The least number of transactions that contain a bundle.
        min_lift: The least ratio of a bundle's count to its expected count. Each of its parts needs it too.
        alpha: The most that chance alone may have to give any bundle at all. None sets no bar on evidence.
        adjust: Allow for the sizes of the transactions.
        within_groups: Let two items of one group share a bundle, if the data was read with `group`.
        include: Items that every bundle has.
        exclude: Items to remove from the data first.
        max_itemsets: Raise `LimitError` rather than return more. None lifts the limit.
        n_jobs, progress: As for `mine`.

    Returns:
        `Itemsets` with the columns of `assess`, by falling evidence. Ties go to the shorter, then the higher count.

    Example:
        >>> baskets = [["tea", "jam"]] * 10 + [["rice", "egg"], ["rice", "oil"], ["egg", "oil"]] * 10
        >>> list(lshfim.mine_bundles(baskets))
        [(('jam', 'tea'), 10)]
    """
    started = time.perf_counter()
    checks.whole("min_len", min_len, 2)
    shared = {"top_k": top_k, "min_len": min_len, "max_len": max_len, "include": include, "exclude": exclude}
    shared |= {"min_count": checks.whole("min_count", min_count, 1), "max_itemsets": max_itemsets}
    options = options_of("mine_bundles", None, shared | {"n_jobs": n_jobs, "progress": progress})
    min_lift = checks.number("min_lift", min_lift, "[0, inf)")
    alpha = None if alpha is None else checks.number("alpha", alpha, "(0, 1]", " None sets no bar on evidence.")
    adjust, within_groups = checks.flag("adjust", adjust), checks.flag("within_groups", within_groups)
    if isinstance(data, Itemsets):
        raise InputError("mine_bundles takes the transactions. To judge these itemsets, call their assess method.")
    with Tracker(options.progress, options.n_threads) as tracker:
        held = in_memory(data, tracker)
        job, run = job_of(held, options, tracker), tracker.run
        groups = None if within_groups or held.groups is None else code_values(held.groups).codes
        request = Request(
            options.top_k or NO_LIMIT, options.min_len, options.max_len, options.min_count, min_lift, alpha, groups,
            job.included, options.max_itemsets,
        )  # fmt: skip
        item_ids = np.arange(len(held.labels), dtype=np.int32)
        assessor = Assessor(*_without(held, job.excluded, run), item_ids, run, adjust)
        if job.is_hopeless:  # no set can have an item that the data lacks
            request = request._replace(min_count=len(held) + 1)
        search = Search(assessor, held.labels, request, tracker)
        sets, columns = search.run()
        why_empty = ""
        if job.is_hopeless:
            why_empty = say("The data lacks an item that {include} names.")
        elif len(sets) == 0:
            why_empty = why_none(assessor, held.labels, request, tracker)
        is_by_size = len(assessor.strata.kappas) > 1
        if len(sets) and is_by_size and len(held) >= _MANY_ROWS and has_few_items(assessor.database):
            warn(say("With so few items, allowing for size can make false bundles. Compare with {adjust=False}."))
        tracker.step("done", 1, 1)
    stats = Stats("bundles", True, time.perf_counter() - started, active_path(), run.n_threads, search.reads)
    origin = Origin(len(held), options.min_count, "bundles", stats, None, held, held.item_counts)
    bundles = holding(itemsets_from(sets, columns.pop("count"), origin, False, True, why_empty), columns)
    provenance = dict(provenance_of(held))
    if groups is not None:
        provenance["Bundles"] = "No bundle has two items of one group."
    if not adjust:
        provenance["Expected counts"] = "They do not allow for the sizes of the transactions."
    return traced(bundles, provenance)


def _without(data: Transactions, excluded: Ids, run: Run) -> tuple[Database, Sales]:
    """The other items keep their ids."""
    database, sales = database_of(data), sales_of(data)
    if len(excluded) == 0:
        return database, sales
    ids = np.arange(database.n_items, dtype=np.int32)
    ids[excluded] = -1
    if sales.money is not None:
        sales = sales._replace(money=sales.money[ids[database.indices] >= 0])
    return Database(*recode(database, ids), database.n_items, run), sales
