"""A whole run over partitions: the census, then the border, then the target."""

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lshfim._common.progress import Tracker
from lshfim._common.types import Counts
from lshfim._data.coding import numbered
from lshfim._kernels.base import MemoryAccount
from lshfim._kernels.counting import number_columns
from lshfim._kernels.data import Database, recode
from lshfim._kernels.eclat import best_of
from lshfim._mining.chunked.border import Border
from lshfim._mining.chunked.budget import LEAST_BYTES, Budget
from lshfim._mining.chunked.partitioned import Partitioned
from lshfim._mining.chunked.passes import Passes
from lshfim._mining.chunked.tallies import CensusPlan
from lshfim._mining.chunked.targets import select_target
from lshfim._mining.eclat import mine_eclat
from lshfim._mining.job import DataSummary, FoundSets, Job, Options, job_for
from lshfim._mining.levels.level import Level, assemble, first_levels
from lshfim._mining.levels.limit import ItemsetLimit


class Projection(NamedTuple):
    """The size, the item counts and a sample of the rows that contain the included items."""

    n_rows: int
    item_counts: Counts
    sample: Database


def mine_partitions(source: Partitioned, options: Options, tracker: Tracker) -> tuple[FoundSets, DataSummary, Passes]:
    passes = Passes(source, Budget(options.memory_limit))
    limit = passes.budget.limit
    passes.budget.require(LEAST_BYTES / 4, "any job")
    kernel_bytes = None if limit is None else passes.budget.kernel_bytes
    with MemoryAccount(kernel_bytes) as account, contextlib.closing(source):
        try:
            summary, projection = _take_census(source, passes, options, tracker)
            account.set_limit(passes.budget.kernel_bytes)
            return _mine_counted(summary, projection, passes, options, tracker), summary, passes
        except MemoryError:
            if limit is None or not account.has_refused:
                raise
    raise passes.budget.refusal("the search and its result" if passes.labels else "reading the data", limit + 1)


def _mine_counted(
    summary: DataSummary, projection: Projection, passes: Passes, options: Options, tracker: Tracker
) -> FoundSets:
    ids = numbered(summary.labels) if options.include or options.exclude else {}
    job = job_for(options, ids, summary.n_rows, tracker)
    are_generators = options.target == "generators"
    if job.is_hopeless or (are_generators and (summary.item_counts[job.included] == summary.n_rows).any()):
        found = FoundSets.nothing()
    elif projection.sample.n_rows == projection.n_rows and not (are_generators and len(job.included)):
        found = mine_eclat(projection.sample, job)  # the data turned out to fit
    elif options.top_k:
        found = _mine_top(projection, passes, job)
    else:
        found = _mine_border(projection, passes, job)
    if len(found.counts) > options.max_itemsets:
        raise options.too_many()
    return found._replace(reads=passes.n_passes * summary.n_rows)


def _take_census(
    source: Partitioned, passes: Passes, options: Options, tracker: Tracker
) -> tuple[DataSummary, Projection]:
    included = tuple(dict.fromkeys(map(source.as_in_chunks, options.include)))
    plan = CensusPlan(included, passes.budget, passes.budget.sample_entries, source.sample_share, options.seed)
    census = passes.read(plan, tracker.run, tracker.step)
    spelled = list(census.vocabulary.ids)
    census.vocabulary.ids.clear()
    passes.budget = passes.budget._replace(held=census.vocabulary.n_bytes * 2 // 3)  # the dict is gone
    labels = source.as_in_result(spelled)
    order = np.array(source.order_of(labels), np.intp)
    passes.labels = [spelled[i] for i in order]
    labels, counts = tuple(labels[i] for i in order), census.counts.take(order, axis=1)
    del spelled, census.counts  # Each has an entry for every label.
    indptr, ids = census.sample.rows()
    sample = Database(indptr, number_columns(order, len(order))[ids], len(order), tracker.run)
    return DataSummary(census.n_rows, labels, counts[0].copy()), Projection(census.n_holding, counts[1], sample)


def _mine_border(projection: Projection, passes: Passes, job: Job) -> FoundSets:
    options, run = job.options, job.tracker.run
    empty, singles = first_levels(projection.n_rows, projection.item_counts, job)
    guard = ItemsetLimit(job, all_are_wanted=options.target == "frequent" and not options.top_k)
    guard.start(empty, singles)
    items = singles.sets[:, 0]
    new_ids = number_columns(items, projection.sample.n_items)
    sample = Database(*recode(projection.sample, new_ids), len(items), run)
    border = Border(passes, sample, [passes.labels[i] for i in job.included], [passes.labels[i] for i in items], job)
    longest = options.max_len - len(job.included)
    if options.target in ("closed", "maximal"):  # that shows only in the level after an itemset's own
        longest += 1
    levels = border.frequent_levels([empty, Level(new_ids[singles.sets], singles.counts)], longest, guard)
    levels = [Level(items[level.sets], level.counts) for level in levels]
    return FoundSets(*assemble(select_target(levels, job, passes), job), 0)


def _mine_top(projection: Projection, passes: Passes, job: Job) -> FoundSets:
    """Start a little below the sample's kth count, and halve the threshold until there are k itemsets."""
    k, min_count = job.options.top_k, job.min_count
    if job.options.target != "maximal":  # which is defined by the threshold
        least = max(min_count * projection.sample.n_rows // max(projection.n_rows, 1), 1)
        in_sample = replace(job, min_count=least, options=replace(job.options, target="frequent", max_itemsets=k))
        counts = mine_eclat(projection.sample, in_sample).counts
        share = (counts[-1] - 3 * counts[-1] ** 0.5) / projection.sample.n_rows if len(counts) == k else 0
        if len(counts) < k and least > 1:  # the given threshold leaves fewer than k
            likely = min_count
        elif share > 0:
            likely = share * projection.n_rows
        else:
            likely = np.sort(projection.item_counts)[-k:].min(initial=2**62) / 2
        min_count = max(int(min(likely, projection.n_rows)), job.min_count)
    while True:
        found = _mine_border(projection, passes, replace(job, min_count=min_count))
        if len(found.counts) >= k or min_count == job.min_count:
            ranks = np.unique(projection.item_counts, return_inverse=True)[1].astype(np.int64)
            return FoundSets(*best_of(*found[:3], ranks, k, job.tracker.run), 0)
        del found
        min_count = max(min_count // 2, job.min_count)
