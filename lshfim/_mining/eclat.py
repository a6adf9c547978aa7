"""The exact default. All of its work is in the kernels."""

import contextlib
import math
from collections.abc import Generator
from dataclasses import replace

from lshfim._common.errors import LimitError
from lshfim._common.messages import passing, say
from lshfim._common.types import NO_LIMIT
from lshfim._kernels.data import Database
from lshfim._kernels.eclat import BatchStream, ItemsetQuery
from lshfim._mining.job import FoundSets, Job

_NEAR = 1.5  # a threshold that fits is named once it is within this factor of one that does not


def _query(database: Database, job: Job) -> ItemsetQuery:
    options = job.options
    return ItemsetQuery(
        database,
        target=options.target,
        min_count=job.min_count,
        min_all_confidence=options.min_all_confidence,
        by_all_confidence=options.by == "all_confidence",
        min_len=options.min_len,
        max_len=options.max_len,
        top_k=options.top_k,
        max_sets=options.max_itemsets,
        included=job.included,
        excluded=job.excluded,
    )


def count_itemsets_of(database: Database, job: Job) -> int | None:
    """How many itemsets the job has, or None if they are more than its limit. None of them is stored."""
    return _query(database, job).count(job.tracker.run)


def too_many(database: Database, job: Job) -> LimitError:
    """The refusal, with a threshold that fits. It is found by bisecting the logarithm, and each try is a count."""
    options, fit = job.options, None
    if options.max_itemsets >= NO_LIMIT or options.max_itemsets == 0:
        return options.too_many()
    job.tracker.begin("looking for a threshold that fits")
    too_low, enough, has_failed = job.min_count, int(database.item_counts.max(initial=0)) + 1, False
    while enough > too_low + 1 and not (fit and (enough <= _NEAR * too_low or has_failed)):
        tried = max(math.isqrt(too_low * enough), too_low + 1)
        if (n_sets := count_itemsets_of(database, replace(job, min_count=tried))) is None:
            too_low, has_failed = tried, True  # such a try is as slow as the refusal itself
        else:
            enough = tried
            if n_sets:
                fit = tried, n_sets
    if fit is None:
        is_certain = options.target in ("frequent", "closed")  # other targets can grow as the threshold rises
        return options.too_many(" Every threshold gives too many or none." if is_certain else "")
    instead = "" if options.min_support is None else say(" in place of {min_support}")
    at_most = "at most " if options.is_sifted else ""
    return options.too_many(say(" With {}{}, there are {}{:,}.", passing(min_count=fit[0]), instead, at_most, fit[1]))


def mine_eclat(database: Database, job: Job) -> FoundSets:
    job.tracker.begin("searching")
    found = _query(database, job).mine(job.tracker.run)
    if found is None:
        raise too_many(database, job)
    return FoundSets(*found)


def stream_eclat(database: Database, job: Job, batch_size: int) -> Generator[FoundSets, None, None]:
    """Yield at least one batch, if only an empty one. If no thread can be started, it holds the whole result."""
    job.tracker.begin("searching")
    run, is_last = job.tracker.run, False
    with contextlib.closing(BatchStream(_query(database, job), batch_size, run.n_threads)) as stream:
        if not stream.has_started:
            yield mine_eclat(database, job)
            return
        while not is_last:
            if (taken := stream.take(run)) is None:
                raise too_many(database, job)
            is_last = taken[4]
            yield FoundSets(*taken[:4])
