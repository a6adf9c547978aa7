"""The exact default. All of its work is in the kernels."""

from lshfim._job import FoundSets, Job
from lshfim._kernels.data.database import Database
from lshfim._kernels.eclat import query


def mine_eclat(database: Database, job: Job) -> FoundSets:
    options = job.options
    job.tracker.begin("searching")
    found = query.mine(
        database,
        job.tracker.run,
        target=options.target,
        min_count=job.min_count,
        min_len=options.min_len,
        max_len=options.max_len,
        top_k=options.top_k,
        max_sets=options.max_itemsets,
        included=job.included,
        excluded=job.excluded,
    )
    if found is None:
        raise options.too_many()
    return FoundSets(*found)
