"""A whole run over partitions: the census, then the border, then the target."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lshfim import _checks
from lshfim._chunked.border import Border
from lshfim._chunked.budget import LEAST_BYTES, Budget
from lshfim._chunked.passes import Passes
from lshfim._chunked.sources import Partitioned
from lshfim._chunked.tallies import CensusPlan
from lshfim._chunked.targets import select_target
from lshfim._data.coding import label_order
from lshfim._eclat import mine_eclat
from lshfim._errors import LimitError
from lshfim._job import FoundSets, Job, Options
from lshfim._kernels.counting.bitmatrix import number_columns
from lshfim._kernels.data import reshape, sets
from lshfim._kernels.data.database import Database
from lshfim._levels.level import ItemsetLimit, Level, assemble, first_levels
from lshfim._messages import say
from lshfim._progress import Tracker
from lshfim._types import Counts, Labels

_SET_BYTES = 80  # about what an itemset takes in the search's records and in the result


class DataSummary(NamedTuple):
    """The whole data in brief."""

    n_rows: int
    labels: Labels
    item_counts: Counts


class Projection(NamedTuple):
    """The rows that hold the included items, in brief."""

    n_rows: int
    item_counts: Counts
    sample: Database


def mine_partitions(source: Partitioned, options: Options, tracker: Tracker) -> tuple[FoundSets, DataSummary, Passes]:
    passes = Passes(source, Budget(options.memory_limit))
    passes.budget.require(LEAST_BYTES / 4, "any job")
    summary, projection = _take_census(source, passes, options, tracker)
    ids = {label: i for i, label in enumerate(summary.labels)} if options.include or options.exclude else {}
    included = _checks.known_ids("include", options.include, ids)
    excluded = _checks.known_ids("exclude", options.exclude, ids)
    job = Job(options, options.least_count(summary.n_rows), included, excluded, tracker)
    if len(included) < len(options.include):
        found = FoundSets.nothing()
    elif projection.sample.n_rows == projection.n_rows and not (options.target == "generators" and len(included)):
        found = _mine_whole_sample(projection.sample, job, passes.budget)
    else:
        found = (_mine_top if options.top_k else _mine_border)(projection, passes, job)
    if len(found.counts) > options.max_itemsets:
        raise options.too_many()
    return found._replace(reads=passes.n_passes * summary.n_rows), summary, passes


def _take_census(
    source: Partitioned, passes: Passes, options: Options, tracker: Tracker
) -> tuple[DataSummary, Projection]:
    included = tuple(dict.fromkeys(map(source.as_in_chunks, options.include)))
    plan = CensusPlan(included, passes.budget, passes.budget.sample_entries, source.sample_share, options.seed)
    census = passes.read(plan, tracker.run, tracker.step)
    spelled = list(census.vocabulary.ids)
    labels = source.as_in_result(spelled)
    order = np.array(label_order(labels), np.intp)
    passes.labels = [spelled[i] for i in order]
    indptr, ids = census.sample.rows()
    sample = Database(indptr, number_columns(order, len(order))[ids], len(order), tracker.run)
    summary = DataSummary(census.n_rows, tuple(labels[i] for i in order), census.counts[0, order])
    return summary, Projection(census.n_holding, census.counts[1, order], sample)


def _mine_whole_sample(sample: Database, job: Job, budget: Budget) -> FoundSets:
    """The data turned out to fit. What is left to bound is the result."""
    room = job.options.max_itemsets if budget.limit is None else budget.limit // 2 // _SET_BYTES
    if room >= job.options.max_itemsets:
        return mine_eclat(sample, job)
    try:
        return mine_eclat(sample, replace(job, options=replace(job.options, max_itemsets=room)))
    except LimitError:
        raise LimitError(
            say(
                "{memory_limit} is {:,} bytes, which is too small for a result of over {:,} itemsets. Raise "
                "{memory_limit}, or raise {min_support} or set {max_len}.",
                budget.limit,
                room,
            )
        ) from None


def _mine_border(projection: Projection, passes: Passes, job: Job) -> FoundSets:
    options, run = job.options, job.tracker.run
    empty, singles = first_levels(projection.n_rows, projection.item_counts, job)
    guard = ItemsetLimit(job, all_are_wanted=options.target == "frequent" and not options.top_k)
    guard.start(empty, singles)
    items = singles.sets[:, 0]
    new_ids = number_columns(items, projection.sample.n_items)
    sample = Database(*reshape.recode(projection.sample, new_ids), len(items), run)
    border = Border(passes, sample, [passes.labels[i] for i in job.included], [passes.labels[i] for i in items], job)
    # Whether an itemset is closed or maximal shows only in the level after it.
    longest = options.max_len - len(job.included) + (options.target in ("closed", "maximal"))
    levels = border.frequent_levels([empty, Level(new_ids[singles.sets], singles.counts)], longest, guard)
    levels = [Level(items[level.sets], level.counts) for level in levels]
    return FoundSets(*assemble(select_target(levels, job, passes), job), 0)


def _mine_top(projection: Projection, passes: Passes, job: Job) -> FoundSets:
    """Start a little below the sample's kth count, and halve the threshold until there are k itemsets."""
    k, min_count = job.options.top_k, job.min_count
    if job.options.target != "maximal":  # which is defined by the threshold
        in_sample = replace(job, min_count=1, options=replace(job.options, target="frequent", max_itemsets=k))
        counts = _mine_whole_sample(projection.sample, in_sample, passes.budget).counts
        share = (counts[-1] - 3 * counts[-1] ** 0.5) / projection.sample.n_rows if len(counts) == k else 0
        likely = share * projection.n_rows if share > 0 else np.sort(projection.item_counts)[-k:].min(initial=2**62) / 2
        min_count = max(int(min(likely, projection.n_rows)), job.min_count)
    while True:
        found = _mine_border(projection, passes, replace(job, min_count=min_count))
        if len(found.counts) >= k or min_count == job.min_count:
            best = np.argsort(-found.counts, kind="stable")[:k]  # the levels come shortest first
            return FoundSets(*sets.take(found.offsets, found.item_ids, best), found.counts[best], 0)
        min_count = max(min_count // 2, job.min_count)
