"""The level loop, which is the paper's Algorithm 2: join, filter, count the survivors, repeat."""

import time

from lshfim._kernels.data import Database, take_rows_holding
from lshfim._mining.job import FoundSets, Job
from lshfim._mining.levels.candidates import Candidates
from lshfim._mining.levels.counter import Counter
from lshfim._mining.levels.filter_base import Filter
from lshfim._mining.levels.level import Level, PairCounts, assemble, first_levels
from lshfim._mining.levels.limit import ItemsetLimit
from lshfim._mining.levels.methods import FILTERS
from lshfim._mining.levels.verifier import Verifier
from lshfim._results.stats import LevelStats


def mine_levels(whole: Database, job: Job) -> FoundSets:
    database = take_rows_holding(whole, job.included, job.tracker.run)
    counter = Counter(database, job.tracker.run, min_count=job.min_count)
    candidate_filter = FILTERS[job.options.method](database, counter.index, job)
    limit = ItemsetLimit(job, database=whole, miss_chance=candidate_filter.miss_chance(job.options))
    verifier = Verifier(counter, limit, whole, job)
    levels = [verifier.strong(level) for level in first_levels(database.n_rows, database.item_counts, job)]
    limit.start(*levels)
    records: list[LevelStats] = []
    while len(levels[-1].sets) > 1 and levels[-1].size + len(job.included) < job.options.max_len:
        started, candidates = time.perf_counter(), Candidates(levels[-1], job)
        if not candidates.exist():
            break
        level, record = _next_level(candidates, candidate_filter, verifier, job, started)
        levels.append(level)
        records.append(record)
    reads = sum(record.hash_reads + record.verify_reads for record in records)
    return FoundSets(*assemble(levels, job), reads, tuple(records))


def _next_level(
    candidates: Candidates, candidate_filter: Filter, verifier: Verifier, job: Job, started: float
) -> tuple[Level, LevelStats]:
    level, n_rows, earlier_reads = candidates.level, candidate_filter.database.n_rows, candidate_filter.reads
    size, verified = level.size + 1 + len(job.included), 0
    parts: list[PairCounts] = []
    phase = f"itemsets of size {size}"
    job.tracker.step(phase, 0, 0)
    plan = candidate_filter.plan(candidates)
    for survivors in candidate_filter.screen(candidates):
        if parts:
            job.tracker.step(phase, verified, 0)
        frequent, n_counted = verifier.verify(level, survivors)
        parts.append(frequent)
        verified += n_counted
    found = level.extended(parts)
    return found, LevelStats(
        size=size,
        seconds=time.perf_counter() - started,
        parameters=plan.parameters,
        candidates=candidates.number,
        verified=verified,
        frequent=len(found.sets),
        apriori_reads=n_rows * candidates.number,
        verify_reads=n_rows * verified,
        hash_reads=candidate_filter.reads - earlier_reads,
        true_negatives=candidates.number - verified,
        false_positives=verified - len(found.sets),
        miss_bound=plan.miss_bound,
    )
