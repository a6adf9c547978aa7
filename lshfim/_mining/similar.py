"""`mine_similar`: the pairs of items, or of transactions, that are nearly the same."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, get_args

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, LimitError, warn
from lshfim._common.messages import passing, say, with_commas
from lshfim._common.progress import Progress, Tracker
from lshfim._common.types import Compared, Labels, PairMeasure, PairMethod
from lshfim._data.coding import is_missing
from lshfim._data.transactions import Transactions, database_of, provenance_of
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT
from lshfim._kernels.simd import active_path
from lshfim._kernels.similar import SimilarityJoin
from lshfim._mining.mine import options_of
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.similar_pairs import PairRequest, SimilarPairs, pairs_from, side_of
from lshfim._results.stats import PairStats
from lshfim._results.table import Table, traced


def mine_similar(
    data: Data,
    min_similarity: float,
    *,
    of: Compared = "items",
    measure: PairMeasure = "jaccard",
    min_count: int = 1,
    method: PairMethod = "auto",
    delta: float = 0.01,
    seed: int = 0,
    max_pairs: int | None = DEFAULT_RESULT_LIMIT,
    n_jobs: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> SimilarPairs:
    """Find the items that are in nearly the same transactions, or the transactions that have nearly the same items.

    Every pair that is returned is counted exactly.

    Args:
        data: Whatever `mine` takes. It is read into memory.
        min_similarity: The least similarity of a pair, in (0, 1].
        of: "items" or "transactions". Transactions are named by their ids, or else by their positions.
        measure: For sets of sizes a and b that share s members, "jaccard" is s / (a + b - s), "cosine" is
            s / sqrt(a * b), and "all_confidence" is s / max(a, b).
        min_count: The fewest members that a pair shares.
        method: "auto", "direct" and "covering" miss nothing, and "auto" is the fastest of them. "hamming" and
            "minhash" may miss pairs, and can be faster still.
        delta: The most chance that "hamming" or "minhash" has to miss a given pair.
        seed: Fixes all that is random.
        max_pairs: Raise `LimitError` rather than return more. None lifts the limit.
        n_jobs, progress: As for `mine`.

    Returns:
        `SimilarPairs`, in the order of the labels, or of the transactions. Its `sorted` ranks them, and
        its `groups` gives what they link.

    Example:
        >>> baskets = [["tea", "jam"], ["tea", "jam", "egg"], ["rice", "egg"]]
        >>> list(lshfim.mine_similar(baskets, 0.9))
        [SimilarPair(first='jam', second='tea', count=2, similarity=1.0)]
    """
    started = time.perf_counter()
    request = PairRequest(
        checks.choice("of", of, get_args(Compared)),
        checks.choice("measure", measure, get_args(PairMeasure)),
        checks.number("min_similarity", min_similarity, "(0, 1]", " For 90%, pass 0.9."),
        checks.whole("min_count", min_count, 1),
    )
    asked = checks.choice("method", method, get_args(PairMethod))
    most_pairs = checks.limit("max_pairs", max_pairs, 0)
    shared = {"min_count": min_count, "delta": delta, "seed": seed, "n_jobs": n_jobs, "progress": progress}
    options = options_of("mine_similar", None, shared)
    if isinstance(data, Table):
        raise InputError("mine_similar takes the transactions, and not a result.")
    with Tracker(options.progress, options.n_threads) as tracker:
        held, run = in_memory(data, tracker), tracker.run
        tracker.begin("comparing")
        try:
            join = SimilarityJoin(
                database_of(held), run, of_rows=of == "transactions", measure=request.measure, method=asked,
                min_similarity=request.min_similarity, min_count=request.min_count, delta=options.delta,
                seed=options.seed, max_pairs=most_pairs,
            )  # fmt: skip
        except MemoryError:
            raise MemoryError(say("lshfim ran out of memory. Raise {min_similarity} or {min_count}.")) from None
        if join.columns is None:
            raise _too_many(of, most_pairs, join.n_equal)
        tracker.step("done", 1, 1)
    first, second, counts, similarities = join.columns
    labels = held.labels if of == "items" else _telling_ids(held)
    sides = [side_of(numbers, labels) for numbers in (first, second)]
    ran = _method_that_ran(asked, join.bands)
    stats = PairStats(
        ran, ran in ("direct", "covering"), time.perf_counter() - started, active_path(), run.n_threads,
        join.hash_reads + join.count_reads, pairs_counted=join.n_counted, bands=tuple(join.bands),
    )  # fmt: skip
    pairs = pairs_from([*sides, counts, similarities], request, stats, "" if len(counts) else _why_none(held, request))
    return traced(pairs, provenance_of(held))


def _telling_ids(data: Transactions) -> Labels | None:
    """The transactions' ids, unless they have none or those cannot tell them apart."""
    ids = data.ids
    if ids is None:
        return None
    try:
        are_distinct = len(set(ids)) == len(ids)
    except TypeError:
        are_distinct = False
    parts = (part for key in ids for part in (key if isinstance(key, tuple) else (key,)))
    if are_distinct and ({str, int}.issuperset(map(type, ids)) or not any(map(is_missing, parts))):
        return ids
    warn("Some ids are repeated or missing, so the pairs give the transactions' positions, from 0, and not their ids.")
    return None


def _method_that_ran(asked: str, bands: list[dict[str, Any]]) -> str:
    """With no bands, only equal sets could be similar, and every method finds those alike."""
    if any("tables" in band for band in bands):
        return "covering" if asked == "auto" else asked
    return "direct" if bands or asked == "auto" else asked


def _too_many(of: str, most_pairs: int, n_equal: int) -> LimitError:
    limit = passing(max_pairs=with_commas(most_pairs))
    lifting = say("raise {max_pairs} ({max_pairs=None} lifts it)")
    if n_equal <= most_pairs:
        return LimitError(
            say("There are more than {} pairs. Raise {min_similarity} or {min_count}, or {}.", limit, lifting)
        )
    copies = (
        "Items that are in exactly the same transactions" if of == "items" else "Transactions that are exactly equal"
    )
    return LimitError(
        say(
            "There are more than {} pairs. {} make {:,} of them, at any similarity. Raise {min_count} to leave the "
            "small ones out, remove the copies from the data, or {}.",
            limit, copies, n_equal, lifting,
        )
    )  # fmt: skip


def _why_none(data: Transactions, request: PairRequest) -> str:
    sizes, sharers = data.item_counts, np.diff(database_of(data).indptr)
    if request.of == "transactions":
        sizes, sharers = sharers, sizes
    if np.count_nonzero(sizes) < 2:
        return f"The data has fewer than two {'items' if request.of == 'items' else 'transactions with items'}."
    if sharers.max() < 2:
        return f"No two {request.of} have anything in common."
    if np.count_nonzero(sizes >= request.min_count) < 2:
        return say("No two {} are large enough. Lower {min_count}.", request.of)
    return say("Try a lower {min_similarity}" + (" or {min_count}." if request.min_count > 1 else "."))
