"""`mine` and `mine_chunks`: check the options, pick a method, build the result."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING

from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import passing, say
from lshfim._common.progress import Progress, Tracker
from lshfim._common.types import Counts, File, ItemsetRanking, Labels, Method, Target
from lshfim._data.coding import numbered
from lshfim._data.transactions import Transactions, database_of, ids_by_label, provenance_of
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT
from lshfim._kernels.simd import active_path
from lshfim._mining.eclat import mine_eclat
from lshfim._mining.job import DataSummary, FoundSets, Job, Options, job_for
from lshfim._mining.options import DEPTH_FIRST_METHODS, MineOptions, all_confidence_option, check_options, is_exact
from lshfim._readers.inputs import Data, as_source, in_memory
from lshfim._readers.source import FileSource
from lshfim._results.columns import SetColumn
from lshfim._results.itemsets import Itemsets, Origin, Source, itemsets_from
from lshfim._results.stats import Stats
from lshfim._results.table import traced

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from lshfim._mining.chunked import miner, sources
    from lshfim._mining.chunked.partitioned import Partitioned
    from lshfim._mining.levels import loop
    from lshfim._results import empty_reasons
else:
    empty_reasons = LazyModule("lshfim._results.empty_reasons")
    miner = LazyModule("lshfim._mining.chunked.miner")
    sources = LazyModule("lshfim._mining.chunked.sources")
    loop = LazyModule("lshfim._mining.levels.loop")


def mine(
    data: Data,
    min_support: float | None = None,
    *,
    min_count: int | None = None,
    min_all_confidence: float | None = None,
    top_k: int | None = None,
    by: ItemsetRanking = "count",
    method: Method = "auto",
    target: Target = "frequent",
    min_len: int = 1,
    max_len: int | None = None,
    include: Iterable[Hashable] = (),
    exclude: Iterable[Hashable] = (),
    epsilon: float = 0.5,
    delta: float = 0.01,
    early_exit: bool = False,
    bands: bool = True,
    seed: int = 0,
    n_jobs: int | None = None,
    max_itemsets: int | None = DEFAULT_RESULT_LIMIT,
    memory_limit: int | str | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Itemsets:
    """Find the itemsets that enough transactions contain. Every count is exact.

    Args:
        data: A `Transactions`, a path, an iterable of iterables of items, or a one-hot table or matrix.
        min_support: The least fraction of the transactions, in (0, 1].
        min_count: The least number of transactions, in place of `min_support`.
        min_all_confidence: The least ratio of an itemset's count to that of its most frequent item. It finds rare
            items that belong together. With no other threshold, `min_count` is 2.
        top_k: Return only the k best itemsets. It needs no threshold.
        by: What `top_k` ranks by: "count", or "all_confidence", which ranks itemsets of two or more items.
        method: "auto" or "eclat" (exact and fastest), "apriori" or "covering" (exact, level by level),
            "hamming", "minhash" or "sampling" (may miss itemsets).
        target: "frequent", "closed", "maximal" or "generators".
        min_len, max_len: The sizes of itemset to return, both inclusive.
        include: Items that every itemset must have.
        exclude: Items to leave out of the data.
        epsilon: The LSH filters aim to remove pairs whose count is below (1 - epsilon) times the threshold.
        delta: The chance that a filter removes a given frequent candidate.
        early_exit: Let "hamming" and "covering" abandon fruitless queries, and with that their guarantees.
        bands: Let the LSH filters pad each band of counts on its own. False is the paper's one padding a level.
        seed: Fixes all that is random.
        n_jobs: The most threads to use. None or -1 is every core that this process may use, up to its CPU quota.
        max_itemsets: Raise `LimitError` rather than return more. None lifts the limit.
        memory_limit: Bytes, or a size such as "256M". The data is then read in a few passes, and never held whole.
        progress: None shows a bar on a terminal or in a notebook after a second. Also True, False, or a function
            that is given `Progress` records.

    Returns:
        `Itemsets`, in the order of the search. Its `sorted` ranks them, and its `rules` makes association rules.

    Example:
        >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_support=0.5)
        >>> list(itemsets.sorted())
        [(('tea',), 3), (('jam',), 2), (('jam', 'tea'), 2)]
    """
    return mine_with(data, check_options(locals()))


def mine_with(data: Data, options: Options) -> Itemsets:
    started = time.perf_counter()
    with Tracker(options.progress, options.n_threads) as tracker:
        if options.memory_limit is None:
            return _mine_in_memory(in_memory(data, tracker), options, tracker, started)
        source = as_source(data, tracker)
        partitioned = (
            sources.StoredFiles(source) if isinstance(source, FileSource) else sources.HeldTransactions(source)
        )
        return mine_source(partitioned, options, tracker, started)


def mine_chunks(
    source: Iterable[Data] | Callable[[], Iterable[Data]] | FileSource | File,
    min_support: float | None = None,
    **options: Unpack[MineOptions],
) -> Itemsets:
    """Mine data that comes in chunks, exactly, in a few passes. It takes the options of `mine`.

    `source` is a collection of chunks, or a function that returns them anew each time it is called. A chunk is
    anything that `mine` takes in memory, or a path. Every pass must give the same transactions, in any order.

    Returns:
        `Itemsets`, with the itemsets and counts that `mine` would find in all the chunks together.

    Example:
        >>> monday, tuesday = [["tea", "jam"], ["tea"]], [["tea", "rice"]]
        >>> list(lshfim.mine_chunks([monday, tuesday], min_count=2))
        [(('tea',), 3)]
    """
    checked = options_of("mine_chunks", min_support, options)
    with Tracker(checked.progress, checked.n_threads) as tracker:
        return mine_source(sources.from_chunks(source), checked, tracker, time.perf_counter())


def options_of(caller: str, min_support: float | None, given: Mapping[str, object]) -> Options:
    """Check options that a function takes as keywords for `mine`."""
    defaults = mine.__kwdefaults__ or {}
    if unknown := given.keys() - defaults.keys():
        raise TypeError(f"{caller}() got an unexpected keyword argument {min(unknown)!r}")
    return check_options({**defaults, **given, "min_support": min_support})


def job_of(data: Transactions, options: Options, tracker: Tracker) -> Job:
    ids = ids_by_label(data) if options.include or options.exclude else {}
    return job_for(options, ids, len(data), tracker)


def is_level_wise(options: Options) -> bool:
    """Whether the level loop runs. Other targets and top_k always use the depth-first search, which can prune."""
    return options.method not in DEPTH_FIRST_METHODS and options.target == "frequent" and not options.top_k


def result_in_memory(found: FoundSets, data: Transactions, job: Job, started: float) -> Itemsets:
    options = job.options
    stats = _stats(options.method if is_level_wise(options) else "eclat", options, job.tracker, started, found, None)
    summary = DataSummary(len(data), data.labels, data.item_counts)
    return traced(_result(found, summary, options, stats, data), provenance_of(data))


def _mine_in_memory(data: Transactions, options: Options, tracker: Tracker, started: float) -> Itemsets:
    job = job_of(data, options, tracker)
    if job.is_hopeless:
        found = FoundSets.nothing()
    elif is_level_wise(options):
        found = loop.mine_levels(database_of(data), job)
    else:
        found = mine_eclat(database_of(data), job)
    tracker.step("done", 1, 1)
    return result_in_memory(found, data, job, started)


def mine_source(source: Partitioned, options: Options, tracker: Tracker, started: float) -> Itemsets:
    if options.method not in DEPTH_FIRST_METHODS:
        raise InputError(
            say(
                "{} needs all the data in memory. With {memory_limit} or chunks, use {method='auto'}.",
                passing(method=options.method),
            )
        )
    if options.uses_all_confidence:
        raise InputError(
            say(
                "{} needs all the data in memory. Mine the data whole, not with {memory_limit}, in chunks or on Spark.",
                all_confidence_option(options),
            )
        )
    found, summary, passes = miner.mine_partitions(source, options, tracker)
    tracker.step("done", 1, 1)
    stats = _stats("chunked", options, tracker, started, found, passes.n_passes)
    return traced(_result(found, summary, options, stats, passes), source.provenance())


def _stats(
    method: str, options: Options, tracker: Tracker, started: float, found: FoundSets, passes: int | None
) -> Stats:
    seconds = time.perf_counter() - started
    return Stats(
        method,
        is_exact(options),
        seconds,
        active_path(),
        tracker.run.n_threads,
        found.reads,
        found.levels,
        passes,
    )


def _best_item(labels: Labels, counts: Counts) -> tuple[Hashable, int] | None:
    best = int(counts.argmax()) if len(counts) else None
    return (labels[best], int(counts[best])) if best is not None and counts[best] else None


def _result(found: FoundSets, summary: DataSummary, options: Options, stats: Stats, source: Source) -> Itemsets:
    min_count = options.least_count(summary.n_rows)
    if options.top_k and min_count == 1 and options.target != "maximal" and len(found.counts):
        min_count = int(found.counts.min())
    best_item = _best_item(summary.labels, summary.item_counts)
    origin = Origin(
        summary.n_rows,
        min_count,
        options.target,
        stats,
        best_item,
        source,
        summary.item_counts,
        options.min_all_confidence,
        options.by,
    )
    has_all_subsets = (
        options.target in ("frequent", "generators")
        and options.min_len == 1
        and not options.include
        and options.by == "count"
    )
    sets = SetColumn(found.offsets, found.item_ids, summary.labels)
    why_empty = "" if len(found.counts) else _why_empty(summary, options, origin, source)
    return itemsets_from(
        sets, found.counts, origin, has_all_subsets, bool(options.top_k), why_empty, _way_to_pairs(options)
    )


def _why_empty(summary: DataSummary, options: Options, origin: Origin, source: Source) -> str:
    """Nothing in the usual case, where no item is frequent: the result's summary then tells of the best one."""
    is_any_frequent = origin.best_item is not None and origin.best_item[1] >= origin.min_count
    if not (is_any_frequent or options.include or options.exclude):
        return ""
    request = empty_reasons.ItemsetRequest(
        origin.min_count, options.target, options.min_len, options.max_len, options.include, options.exclude,
        options.min_all_confidence, options.by, is_exact(options),
    )  # fmt: skip
    ids: Mapping[Hashable, int] = {}
    if options.include or options.exclude:
        ids = ids_by_label(source) if isinstance(source, Transactions) else numbered(summary.labels)
    return empty_reasons.why_no_itemsets(request, summary.labels, ids, summary.item_counts, summary.n_rows)


def _way_to_pairs(options: Options) -> str:
    """What to do if there are only single items to make rules from, as a template for `say`."""
    if options.max_len == 1:
        return "Raise {max_len}."
    if options.top_k:
        return "Mine with {min_len=2}."
    if options.min_all_confidence:
        return "Mine with a lower {min_all_confidence}, {min_support} or {min_count}."
    if options.min_count != 1:
        return "Mine with a lower {min_support} or {min_count}."
    if options.target == "generators":
        return "Mine with {target='frequent'}."
    return "Mine without {exclude}." if options.exclude else ""
