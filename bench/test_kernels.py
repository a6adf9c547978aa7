"""The kernels one by one: `pytest bench`, with pytest-benchmark."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pytest

import lshfim
from lshfim import datasets
from lshfim._kernels.base import Run
from lshfim._kernels.counting import BitMatrix, count_itemsets
from lshfim._kernels.ingest import parse_fimi
from lshfim._kernels.levels import CoveringHasher, HammingHasher, Joiner, MinhashHasher, all_keys
from lshfim._kernels.simd import active_path, and_count, select_path, usable_paths
from lshfim._results.columns import as_columns

SIZES = {"L1": 1 << 10, "L2": 1 << 14, "memory": 1 << 24}  # words in each of two vectors


@pytest.fixture(params=usable_paths())
def path(request: Any) -> Iterator[str]:
    before = active_path()
    select_path(request.param)
    yield request.param
    select_path(before)


@pytest.fixture(scope="module")
def baskets() -> lshfim.Transactions:
    return datasets.quest()


def per_second(benchmark: Any, words: int) -> None:
    if benchmark.stats:
        benchmark.extra_info["gigawords_a_second"] = round(words / benchmark.stats["min"] / 1e9, 2)


@pytest.mark.parametrize("size", SIZES)
def test_and_popcount(benchmark: Any, path: str, size: str) -> None:
    a, b, repeats = (
        np.full(SIZES[size], 7, np.uint64),
        np.full(SIZES[size], 5, np.uint64),
        SIZES["memory"] // SIZES[size],
    )
    assert benchmark(and_count, a, b, repeats) == 2 * SIZES["memory"]
    per_second(benchmark, SIZES["memory"])


def test_reading_memory(benchmark: Any) -> None:
    """What NumPy's own vectorised loop reads from memory, counted in pairs of words as above."""
    words = np.ones(2 * SIZES["memory"], np.int32).repeat(2)
    assert benchmark(words.max) == 1
    per_second(benchmark, SIZES["memory"])


def test_support_counting(benchmark: Any, path: str, baskets: lshfim.Transactions) -> None:
    pairs = np.column_stack(np.triu_indices(400, 1)).astype(np.int32)
    matrix = BitMatrix(baskets._database, np.arange(400), Run(1))
    counts = benchmark(count_itemsets, baskets._database, *as_columns(pairs), Run(1), matrix)
    assert counts[5] == baskets.count([0, 6])
    per_second(benchmark, len(pairs) * len(baskets) // 64)


@pytest.mark.parametrize(
    ("family", "parameters"), [(HammingHasher, (63, 8)), (MinhashHasher, (124,)), (CoveringHasher, (200, 101, 1))]
)
def test_hashing(benchmark: Any, family: Any, parameters: tuple[int, ...]) -> None:
    items = np.arange(400, dtype=np.int32)
    hasher = family(datasets.planted()._database, items, (2100, 2100), 0, *parameters)
    stored, query = benchmark(all_keys, hasher, *as_columns(items[:, None]), Run(1))
    assert (stored[0::2] == query[1::2]).any(axis=1).mean() > 0.95


def test_join(benchmark: Any) -> None:
    pairs = np.column_stack(np.triu_indices(100, 1)).astype(np.int32)
    assert len(benchmark(lambda: Joiner(pairs, 100, Run(1)).next_batch(10**6))[0]) == 161_700


def test_fimi_parser(benchmark: Any, baskets: lshfim.Transactions) -> None:
    text = "".join(" ".join(map(str, row)) + "\n" for row in baskets).encode()
    assert len(benchmark(parse_fimi, text, True, Run(1))[1]) == baskets.item_counts.sum()


@pytest.mark.parametrize("label", [int, str])
def test_lists_in(benchmark: Any, label: Any, baskets: lshfim.Transactions) -> None:
    rows = [[label(item) for item in row] for row in baskets]
    assert len(benchmark(lshfim.Transactions, rows)) == len(baskets)


@pytest.mark.parametrize(
    "way", [list, lshfim.Itemsets.to_dict, lshfim.Itemsets.to_pandas], ids=["tuples", "dict", "pandas"]
)
def test_results_out(benchmark: Any, way: Any) -> None:
    assert len(benchmark(way, lshfim.mine([range(17)], 1))) == 2**17 - 1
