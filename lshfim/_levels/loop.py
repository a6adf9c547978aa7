"""The level loop: join, filter, count the survivors, repeat."""

import time

import numpy as np

from lshfim._job import FoundSets, Job
from lshfim._kernels.data import row_selection
from lshfim._kernels.data.database import Database
from lshfim._kernels.levels import join
from lshfim._levels.counter import Counter
from lshfim._levels.filter_base import Filter, Plan
from lshfim._levels.level import ItemsetLimit, Level, assemble, candidate_batches, first_levels
from lshfim._levels.methods import FILTERS
from lshfim._results.stats import LevelStats
from lshfim._types import Counts, Ids


def mine_levels(database: Database, job: Job) -> FoundSets:
    database = row_selection.holding(database, job.included, job.tracker.run)
    levels = first_levels(database.n_rows, database.item_counts, job)
    guard = ItemsetLimit(job, database=database)
    guard.start(*levels)
    candidate_filter = FILTERS[job.options.method](database, job)
    counter = Counter(database, job.tracker.run)
    records: list[LevelStats] = []
    while len(levels[-1].sets) > 1 and levels[-1].size + len(job.included) < job.options.max_len:
        level, record = _next_level(levels[-1], candidate_filter, counter, guard, job)
        levels.append(level)
        records += [record] if record else []
    reads = sum(record.hash_reads + record.verify_reads for record in records)
    return FoundSets(*assemble(levels, job), reads, tuple(records))


def _next_level(
    level: Level, candidate_filter: Filter, counter: Counter, guard: ItemsetLimit, job: Job
) -> tuple[Level, LevelStats | None]:
    started, size = time.perf_counter(), level.size + 1 + len(job.included)
    plan: Plan | None = None
    parts = []
    candidates = verified = hash_reads = 0
    for left, right in candidate_batches(level.sets, job.tracker.run):
        job.tracker.step(f"itemsets of size {size}", int(left[0]), len(level.sets))
        plan = plan or candidate_filter.plan(level)
        candidates += len(left)
        left, right, reads = candidate_filter.screen(level, left, right)
        sets = join.unite(level.sets, left, right)
        counts = (
            counter.count(sets)
            if plan.patience is None
            else _count_impatiently(counter, sets, left, plan.patience, job)
        )
        hash_reads, verified = hash_reads + reads, verified + int(np.count_nonzero(counts >= 0))
        frequent = np.flatnonzero(counts >= job.min_count)
        parts.append(Level(sets, counts).where(frequent))
        guard.add(level.size + 1, parts[-1].counts, left[frequent], level.counts)
    found = Level.joined(parts, level.size + 1)
    if plan is None:
        return found, None
    n_rows = candidate_filter.database.n_rows
    return found, LevelStats(
        size=size,
        seconds=time.perf_counter() - started,
        parameters=plan.parameters,
        candidates=candidates,
        verified=verified,
        frequent=len(found.sets),
        apriori_reads=n_rows * candidates,
        verify_reads=n_rows * verified,
        hash_reads=hash_reads,
        true_negatives=candidates - verified,
        false_positives=verified - len(found.sets),
        miss_bound=plan.miss_bound,
    )


def _count_impatiently(counter: Counter, sets: Ids, queries: Ids, patience: int, job: Job) -> Counts:
    """The paper's rule (*): give a query up if its first `patience` tries are all infrequent. Those left get -1."""
    starts = np.searchsorted(queries, queries)
    is_early = np.arange(len(queries)) - starts < patience
    counts = np.full(len(sets), -1, np.int64)
    counts[is_early] = counter.count(sets[is_early])
    is_late = ~is_early & np.isin(queries, queries[counts >= job.min_count])
    counts[is_late] = counter.count(sets[is_late])
    return counts
