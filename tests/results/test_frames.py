"""Results as pandas, polars, Arrow and DuckDB see them."""

import gc

import duckdb
import polars as pl
import pyarrow as pa
import pytest
from helpers.baskets import baskets_of

import lshfim
from lshfim._kernels.base import live_blocks

pytestmark = pytest.mark.core


@pytest.mark.parametrize("labels", [("a", "b"), (5, 2**40), (0.5, 1.5)])
def test_frames(labels):
    result = lshfim.mine([labels, labels[:1]], min_count=1).sorted()
    lists = [[labels[0]], [labels[1]], list(labels)]
    expected = {"support": [1, 0.5, 0.5], "itemsets": lists, "count": [2, 1, 1]}
    assert result.to_pandas().to_dict("list") == expected | {"itemsets": [frozenset(items) for items in lists]}
    assert result.to_arrow().to_pydict() == result.to_polars().to_dict(as_series=False) == expected
    assert pl.DataFrame(result).to_dict(as_series=False) == expected
    assert duckdb.sql("select itemsets from result").fetchall() == [(items,) for items in lists]
    rules = result.rules()
    assert duckdb.sql("select antecedents, consequents, lift from rules").fetchall() == [(lists[1], lists[0], 1)]
    assert pl.DataFrame(rules).columns == rules.to_polars().columns == list(rules.to_pandas().columns)
    for table in (result, rules, result[:0], rules[:0]):
        table.to_arrow().validate(full=True)
        assert len(table.to_pandas()) == len(table.to_polars()) == len(table)


def test_arrow_shares_memory_and_outlives_the_result():
    gc.collect()
    before = live_blocks()
    result = lshfim.mine(baskets_of("ab*3"), min_count=2)
    table = pa.table(result)
    itemsets = table["itemsets"].chunk(0)
    assert table["count"].chunk(0).buffers()[1].address == result.counts.ctypes.data
    assert itemsets.buffers()[1].address == result.offsets.ctypes.data
    assert itemsets.values.indices.buffers()[1].address == result.item_ids.ctypes.data
    result.__arrow_c_stream__()  # never consumed
    del result, table
    assert sorted(itemsets.to_pylist()) == [["a"], ["a", "b"], ["b"]]
    del itemsets
    assert live_blocks() == before


def test_mixed_labels_stay_distinct_as_text():
    assert lshfim.mine([[1, "1"]], 1, min_len=2).to_arrow()["itemsets"].to_pylist() == [["1", "'1'"]]
