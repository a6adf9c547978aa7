"""The second level on wide, dense data, where hashing can save time and not only reads.

The join for similar pairs then does the filter's work, with the same family and the same guarantee. It hashes the
bands where that is the faster way, and counts each pair as it passes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from lshfim._kernels.base import prefers_join
from lshfim._kernels.data import Database
from lshfim._kernels.eclat import least_count
from lshfim._kernels.similar import SimilarityJoin
from lshfim._mining.job import Job
from lshfim._mining.levels.candidates import Candidates, Counted
from lshfim._mining.levels.hash_choices import Shape
from lshfim._mining.levels.limit import most_held


class JoinedLevel(NamedTuple):
    survivors: Counted
    bands: list[dict[str, Any]]
    hash_reads: int


def is_wide(candidates: Candidates, database: Database, job: Job) -> bool:
    """The paper's form and its early exit are not the join's."""
    counts, options = candidates.level.counts, job.options
    if not candidates.are_all_pairs or not options.bands or options.early_exit:
        return False
    return prefers_join(len(counts), int(counts.sum()), database.n_rows)


def join_level(
    candidates: Candidates, database: Database, job: Job, plain_parameters: Callable[[Shape], dict[str, int]]
) -> JoinedLevel:
    """With included items, all-confidence goes by counts that are no lower than these, so no pair is missed."""
    level, options = candidates.level, job.options
    join = SimilarityJoin(
        database, job.tracker.run, items=level.sets.reshape(-1), measure="all_confidence", method=options.method,
        min_similarity=options.min_all_confidence, min_count=job.min_count, delta=options.delta, seed=options.seed,
        max_pairs=most_held(job), for_a_level=True,
    )  # fmt: skip

    def described(lowest: int, own: tuple[int, int], n_candidates: int) -> tuple[dict[str, Any], dict[str, int]]:
        min_count, m = max(job.min_count, least_count(options.min_all_confidence, own[0])), len(level.sets)
        facts = {"counts": ((lowest, own[1]), own), "min_count": min_count, "candidates": n_candidates}
        shape = Shape(database.n_rows, m, (own[1], own[1]), min_count, m, n_candidates, m, 0, 0, 0)
        return facts, plain_parameters(shape)

    bands = []
    for band in join.bands:
        facts, plain = described(band["smallest_partner"], band["sizes"], band["candidates"])
        bands.append(facts | (_parameters(band, database.n_rows) or plain | {"direct": "hashing would not pay"}))
    span = int(level.counts.min()), int(level.counts.max())
    if join.n_equal:
        facts, plain = described(span[0], span, join.n_equal)
        bands.append(facts | plain | {"direct": "the two items are in the same transactions"})
    if n_others := candidates.number - sum(band["candidates"] for band in bands):
        facts, plain = described(span[0], span, n_others)
        bands.append(facts | plain | {"skipped": True})
    survivors = Counted(None if join.columns is None else join.columns[:3], join.n_counted)
    return JoinedLevel(survivors, bands, join.hash_reads)


def _parameters(band: dict[str, Any], n_rows: int) -> dict[str, Any]:
    """A hashed band's parameters, under the filter's own names."""
    if band["way"] == "covering":
        return {"b": band["parts"], "t": 1, "radius": band["radius"], "masks": band["tables"], "whole": True}
    if band["way"] == "hamming":
        return {"k": round(n_rows / band["one_in"]), "L": band["tables"], "whole": True}
    if band["way"] == "minhash":
        return {
            "lambda": band["tables"] * band["minima"],
            "collisions": band["minima"],
            "L": band["tables"],
            "whole": True,
        }
    return {}
