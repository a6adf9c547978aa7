"""Mining in passes gives the answer that mining in memory does."""

import contextlib
import gzip
import io
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.baskets import baskets_of, counts_of
from helpers.brute_force import assert_is_top, brute_force
from helpers.choices import TARGETS
from helpers.strategies import constraints, small_baskets
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._data.coding import stack_rows
from lshfim._mining.chunked.budget import Budget
from lshfim._mining.chunked.sample import Sample

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]


def small_sample(entries):
    return mock.patch.object(Budget, "sample_entries", entries)


def misleading_sample(make_row):
    """Whatever the data, the sample is 100 rows made by this function of the first real one."""

    def rows(self):
        indptr, ids, _ = next(part for part in self._parts if len(part[1]))
        row = make_row(ids[: indptr[indptr > 0][0]]).astype(np.int32)
        return stack_rows([(np.array([0, len(row)]), row)] * 100)

    return mock.patch.object(Sample, "rows", rows)


def split(rows, size):
    return [[], *(rows[i : i + size] for i in range(0, len(rows), size)), []]


@pytest.mark.parametrize("target", TARGETS)
@given(
    small_baskets,
    st.integers(1, 4),
    constraints(),
    st.integers(1, 9),
    st.sampled_from([0, 40, 10**6]),
    st.integers(0, 20),
)
def test_any_split_and_sample(target, baskets, min_count, options, size, sample, k):
    expected = brute_force(baskets, min_count, target, **options)
    chunks = split([[*basket, None] for basket in sorted(baskets)], size)
    with small_sample(sample):
        result = lshfim.mine_chunks(chunks, min_count=min_count, target=target, top_k=k or None, **options)
    assert_is_top(result if k else result.sorted(), expected, k or len(expected))
    assert (result.n_transactions, result.stats.transactions_read) == (len(baskets), result.stats.passes * len(baskets))
    if not k:
        whole = lshfim.mine(baskets, min_count=min_count, target=target, **options)
        assert result.rules(0.6).to_dict() == whole.rules(0.6).to_dict()


def test_the_known_case():
    assert lshfim.mine_chunks([baskets_of("ab a"), baskets_of("ab b")], min_count=2).to_dict() == counts_of(
        "a:3 b:3 ab:2"
    )


@pytest.fixture(scope="module")
def rows():
    return sorted(
        sorted(f"item {item}" for item in row) for row in datasets.quest(12_000, n_items=150, n_patterns=60) if row
    )


@pytest.mark.parametrize(
    "sample",
    [small_sample(40_000), misleading_sample(lambda row: row[:0]), misleading_sample(lambda row: np.arange(40))],
    ids=["uniform", "sees nothing", "sees everything"],
)
def test_the_sample_decides_only_the_passes(sample, rows):
    with sample:
        result = lshfim.mine_chunks(lambda: iter(split(rows, 1000)), 0.03, memory_limit="16M")
    assert result.to_dict() == lshfim.mine(rows, 0.03).to_dict()
    assert result.stats.passes <= 3 if sample.attribute == "sample_entries" else result.stats.passes > 2


def test_pairs_that_do_not_fit_take_more_passes():
    data = datasets.quest(20_000, n_items=600)
    result = lshfim.mine(data, 0.004, memory_limit="2M")
    assert result.to_dict() == lshfim.mine(data, 0.004).to_dict()
    assert result.stats.passes > 4


@pytest.mark.parametrize("kind", ["csv", "fimi.gz", "parquet", "folder"])
def test_files_under_a_limit(kind, rows, tmp_path):
    path = tmp_path / f"data.{kind}"
    if kind == "csv":
        path.write_text("".join(",".join(row) + "\n" for row in rows))
    elif kind == "fimi.gz":  # the one label that makes all of them text comes last
        path.write_bytes(
            gzip.compress(("".join(" ".join(row).replace("item ", "") + "\n" for row in rows) + "07\n").encode())
        )
    elif kind == "parquet":
        pq.write_table(pa.table({"items": rows}), path, row_group_size=5000)
    else:
        path.mkdir()
        for number, chunk in enumerate(split(rows, 5000)):
            pq.write_table(pa.table({"items": pa.array(chunk, pa.list_(pa.string()))}), path / f"{number}.parquet")
    whole = lshfim.mine(path, 0.05)
    for options in ({}, {"include": whole.sorted()[0][0], "target": "closed"}):
        streamed, expected = lshfim.mine(path, 0.05, memory_limit="2M", **options), lshfim.mine(path, 0.05, **options)
        assert (streamed.to_dict(), streamed.labels) == (expected.to_dict(), expected.labels)
        assert streamed.rules().to_dict() == expected.rules().to_dict()
        assert 2 <= streamed.stats.passes <= 4


def test_scan_carries_the_readers_options(tmp_path):
    (tmp_path / "data.csv").write_text("A b\na b\n")
    result = lshfim.mine(lshfim.scan(tmp_path / "data.csv", sep=",", casefold=True), 1, memory_limit=1 << 20)
    assert list(result) == [(("a b",), 2)]


def test_sources_that_cannot_be_read_again_are_refused():
    one_shot = iter([baskets_of("ab*9")])
    swapped = iter([baskets_of("ab*9 cd*9"), baskets_of("ac*9 bd*9")])
    for mine, source, message in [
        (lshfim.mine_chunks, one_shot, "one-shot"),
        (lshfim.mine_chunks, lambda: one_shot, "changed between passes: it gave 9 transactions at first and 0 now"),
        (lshfim.mine_chunks, lambda: [next(swapped)], "changed between passes"),
        (lshfim.mine_chunks, lshfim.Transactions([]), "collection of chunks"),
        (lshfim.mine, io.StringIO("1 2\n"), "only once"),
    ]:
        with small_sample(0), pytest.raises(lshfim.InputError, match=message):
            mine(source, 0.5, memory_limit="1M")


def test_options_that_cannot_work_are_refused_by_name():
    with pytest.raises(lshfim.InputError, match="method='minhash'"):
        lshfim.mine_chunks([], 0.5, method="minhash")
    with pytest.raises(TypeError, match="min_suport"):
        lshfim.mine_chunks([], min_suport=0.5)


@pytest.mark.parametrize("sample", [contextlib.nullcontext(), small_sample(0)])
@pytest.mark.parametrize(
    ("baskets", "limit"), [([[1]], 1000), ([range(5000)], "100K"), ([range(16)], "100K"), ([range(50)] * 2, "1M")]
)
def test_a_limit_that_is_too_small_is_an_error(baskets, limit, sample):
    with sample, pytest.raises(lshfim.LimitError, match=r"memory_limit|max_itemsets"):
        lshfim.mine(baskets, min_count=1, memory_limit=limit)
