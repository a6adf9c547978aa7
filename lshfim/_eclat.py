"""The exact default. All of its work is in the kernels."""

import contextlib
from collections.abc import Generator

from lshfim._job import FoundSets, Job
from lshfim._kernels.data.database import Database
from lshfim._kernels.eclat import query
from lshfim._kernels.eclat.batch_stream import BatchStream


def _query(job: Job) -> dict[str, object]:
    options = job.options
    return {
        "target": options.target,
        "min_count": job.min_count,
        "min_len": options.min_len,
        "max_len": options.max_len,
        "top_k": options.top_k,
        "max_sets": options.max_itemsets,
        "included": job.included,
        "excluded": job.excluded,
    }


def mine_eclat(database: Database, job: Job) -> FoundSets:
    job.tracker.begin("searching")
    found = query.mine(database, _query(job), job.tracker.run)
    if found is None:
        raise job.options.too_many()
    return FoundSets(*found)


def stream_eclat(database: Database, job: Job, batch_size: int) -> Generator[FoundSets, None, None]:
    """There is at least one batch, if only an empty one. With no thread for the search, it is the whole result."""
    job.tracker.begin("searching")
    run, is_last = job.tracker.run, False
    with contextlib.closing(BatchStream(database, _query(job), batch_size, run.n_threads)) as stream:
        if not stream.has_started:
            yield mine_eclat(database, job)
            return
        while not is_last:
            if (taken := stream.take(run)) is None:
                raise job.options.too_many()
            is_last = taken[4]
            yield FoundSets(*taken[:4])
