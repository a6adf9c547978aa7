"""Closed, maximal and generator itemsets, picked from complete levels of frequent ones."""

import numpy as np

from lshfim._mining.chunked.passes import Passes
from lshfim._mining.job import Job
from lshfim._mining.levels.level import Level, positions_in, with_included
from lshfim._results.columns import from_levels


def select_target(levels: list[Level], job: Job, passes: Passes) -> list[Level]:
    """Each target is decided by how an itemset compares with those one item longer or shorter."""
    target, run = job.options.target, job.tracker.run
    if target == "frequent":
        return levels
    keeps = [np.ones(len(level.sets), bool) for level in levels]
    for size in range(1, len(levels)):
        shorter, longer = levels[size - 1], levels[size]
        for left_out in range(size):
            subsets = positions_in(shorter.sets, np.delete(longer.sets, left_out, axis=1), run)
            is_equal = shorter.counts[subsets] == longer.counts
            if target == "generators":
                keeps[size] &= ~is_equal
            elif target == "closed":
                keeps[size - 1][subsets[is_equal]] = False
            else:
                keeps[size - 1][subsets] = False
    levels = [level.where(keep) for level, keep in zip(levels, keeps, strict=True)]
    return _needing_included(levels, job, passes) if target == "generators" and len(job.included) else levels


def _needing_included(levels: list[Level], job: Job, passes: Passes) -> list[Level]:
    """Keep the sets whose count rises without any one of the included items. That takes one more pass."""
    n = len(job.included)
    subsets = [with_included(level.sets, np.delete(job.included, i)) for level in levels for i in range(n)]
    counts = passes.count_sets(*from_levels(subsets), job.tracker.run)
    by_level = np.split(counts, np.cumsum([n * len(level.sets) for level in levels]))
    return [
        level.where(without.reshape(n, len(level.sets)).min(axis=0) > level.counts)
        for level, without in zip(levels, by_level, strict=False)
    ]
