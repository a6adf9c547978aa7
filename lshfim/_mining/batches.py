"""`mine_batches`: the itemsets of `mine`, some at a time."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lshfim._common import checks
from lshfim._common.progress import Tracker
from lshfim._common.types import Array
from lshfim._data.transactions import Transactions, database_of
from lshfim._mining.eclat import stream_eclat
from lshfim._mining.job import FoundSets, Job, Options
from lshfim._mining.mine import is_level_wise, job_of, mine_with, options_of, result_in_memory
from lshfim._mining.options import MineOptions
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.itemsets import Itemsets
from lshfim._results.table import label_ids_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

BATCH_SIZE = 65_536


class Batches(NamedTuple):
    parts: Generator[Itemsets, None, None]  # at least one, if only an empty one
    ids: Array  # of the labels that may occur


def mine_batches(
    data: Data, min_support: float | None = None, *, batch_size: int = BATCH_SIZE, **options: Unpack[MineOptions]
) -> Iterator[Itemsets]:
    """Find the itemsets of `mine`, in its order, without holding them all. It takes the options of `mine`.

    The search waits while a batch is in use, and stops when the iterator is deleted. `max_itemsets` defaults to None;
    past a given one, `LimitError` comes before the first batch. `top_k`, generators, maximal itemsets by
    all-confidence, the level-wise methods and `memory_limit` need the whole result, so with those it is mined first
    and then cut into batches.

    Returns:
        An iterator of `Itemsets`. Each has `batch_size` rows, but for the last, and none is empty.

    Example:
        >>> batches = lshfim.mine_batches([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2, batch_size=2)
        >>> [len(batch) for batch in batches]
        [2, 1]
    """
    checked = options_of("mine_batches", min_support, {"max_itemsets": None, **options})
    return _filled(batches_of(data, checked, checks.whole("batch_size", batch_size, 1)).parts)


def _filled(parts: Generator[Itemsets, None, None]) -> Iterator[Itemsets]:
    with contextlib.closing(parts):
        yield from filter(len, parts)


def _cut(itemsets: Itemsets, batch_size: int) -> Generator[Itemsets, None, None]:
    """Even a lone batch is made by slicing, which marks it as lacking the counts of its subsets."""
    return (itemsets[first : first + batch_size] for first in range(0, max(len(itemsets), 1), batch_size))


def batches_of(data: Data, options: Options, batch_size: int) -> Batches:
    """Read the data now. If the result can be streamed, the search starts when the first batch is asked for."""
    if options.top_k or options.is_sifted or options.memory_limit or is_level_wise(options):
        whole = mine_with(data, options)
        return Batches(_cut(whole, batch_size), label_ids_of(whole))
    started = time.perf_counter()
    with Tracker(options.progress, options.n_threads) as tracker:
        held = in_memory(data, tracker)
        job = job_of(held, options, tracker)
    parts = _streamed(held, job, batch_size, time.perf_counter() - started)
    return Batches(parts, np.flatnonzero(held.item_counts >= job.min_count))


def _streamed(data: Transactions, job: Job, batch_size: int, reading_seconds: float) -> Generator[Itemsets, None, None]:
    started = time.perf_counter() - reading_seconds
    with Tracker(job.options.progress, job.options.n_threads) as tracker:
        job = replace(job, tracker=tracker)
        if job.is_hopeless:
            yield result_in_memory(FoundSets.nothing(), data, job, started)
        else:
            with contextlib.closing(stream_eclat(database_of(data), job, batch_size)) as stream:
                for found in stream:
                    yield from _cut(result_in_memory(found, data, job, started), batch_size)
        tracker.step("done", 1, 1)
