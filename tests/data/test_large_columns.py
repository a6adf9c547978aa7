"""The kernels behind frames and matrices, on sizes that reach their blocks, runs and threads."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import Transactions
from lshfim._data import frames
from lshfim._data.batches import factorize_array, recoded
from lshfim._readers import columnar

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:.*(empty text|one item|differ only)")]

LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "a part of C": lambda cells: np.pad(cells, 3, constant_values=1)[3:-3, 3:-3],
    "a part of Fortran": lambda cells: np.asfortranarray(np.pad(cells, 3, constant_values=1))[3:-3, 3:-3],
    "every other": lambda cells: np.repeat(cells, 2, axis=1)[:, ::2],
    "backward": lambda cells: cells[::-1].copy()[::-1],
    "pandas": pd.DataFrame,
}
SHAPES = [(1, 1), (1, 70), (70, 1), (3, 9000), (9000, 3), (64, 256), (513, 257), (700, 4200), (4200, 130), (40_000, 5)]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_matrix_gives_its_rows_in_any_layout(eager_threads, layout, shape):
    for density, dtype in ((0.002, bool), (0.5, np.uint8), (1, bool), (0.1, np.float32)):
        flags = np.random.default_rng(0).random(shape) < density
        data = Transactions.from_onehot(LAYOUTS[layout](flags.astype(dtype)))
        database = lshfim._data.transactions.database_of(data)
        assert np.array_equal(database.indices, flags.nonzero()[1])
        assert np.array_equal(np.diff(database.indptr), flags.sum(axis=1))
        assert np.array_equal(data.item_counts, flags.sum(axis=0))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("dtype", "value"), [(np.uint8, 2), (np.int8, -1), (np.int64, 256)])
def test_a_cell_that_is_no_flag_is_named(order, dtype, value):
    cells = np.zeros((3000, 400), dtype, order)
    cells[2900, 390] = value
    with pytest.raises(lshfim.InputError, match=f"row 2900, column 390 holds {value}"):
        Transactions(cells)


@pytest.mark.parametrize("odd", [0, 255, 256, 257, 2**30, -1, -6, True, 1.0, "1", None])
def test_lists_of_the_smallest_ints_may_hold_anything_else(odd):
    rows = [[2, 3, 254]] * 5 + [[2, odd, 3], [3]]
    data = Transactions(rows)
    assert [*map(set, data)] == [set(row) - {None} for row in rows]
    assert odd is None or type(odd) in map(type, data.labels)


def test_a_boolean_may_be_any_byte():
    assert list(Transactions(np.array([[0, 2, 128], [1, 0, 0]], np.uint8).view(bool))) == [(1, 2), (0,)]


@pytest.mark.parametrize("dtype", [np.int8, np.uint64, np.int64])
@pytest.mark.parametrize(("n_values", "run_length"), [(5, 1), (5, 9), (40_000, 1), (10**9, 9), (3000, 9)])
def test_integers_are_numbered_by_appearance(dtype, n_values, run_length):
    random = np.random.default_rng(0)
    values = np.repeat(random.integers(n_values, size=30_000) * -(10**9 + 7), run_length).astype(dtype)
    codes, distinct = factorize_array(values)
    assert distinct.tolist() == list(dict.fromkeys(values.tolist()))
    assert np.array_equal(distinct[codes], values)


@pytest.mark.parametrize("code", [2, -2])
def test_a_code_out_of_range_is_refused(code):
    with pytest.raises(IndexError):
        recoded(np.array([0, -1, code]), [5, 6])


def grouped(keys, items):
    baskets = {}
    for key, item in zip(keys, items, strict=True):
        baskets.setdefault(key, set()).update([] if item is None else [item])
    return {key: basket for key, basket in baskets.items() if basket}


def in_chunks(texts, kind, cut):
    """The second chunk starts within its buffers."""
    return pa.chunked_array([pa.array(texts[:cut], kind), pa.array([None, "x", *texts[cut:]], kind)[2:]])


TEXT_COLUMNS = {
    "string": lambda texts, cut: in_chunks(texts, pa.string(), cut),
    "large_string": lambda texts, cut: in_chunks(texts, pa.large_string(), cut),
    "dictionaries": lambda texts, cut: pa.chunked_array(
        [chunk.dictionary_encode() for chunk in in_chunks(texts, pa.string(), cut).chunks]
    ),
    "polars": lambda texts, cut: pl.concat(
        [pl.Series(texts[:cut], dtype=pl.String), pl.Series([None, *texts[cut:]], dtype=pl.String)[1:]], rechunk=False
    ),
}
texts = st.builds(
    lambda front, end: "ab" * front + end, st.sampled_from([0, 5, 6, 15, 16, 40]), st.text("aé\0 ", max_size=3)
)


@given(st.lists(st.tuples(texts, st.none() | texts), max_size=40), st.integers(0, 40), st.sampled_from([*TEXT_COLUMNS]))
def test_texts_of_any_length_are_kept_as_they_are(lines, cut, kind):
    keys, items = [key for key, _ in lines], [item for _, item in lines]
    data = Transactions.from_long({"key": TEXT_COLUMNS[kind](keys, cut), "item": TEXT_COLUMNS[kind](items, cut)}, 0, 1)
    assert list(zip(data.ids, map(set, data), strict=True)) == list(grouped(keys, items).items())


@pytest.mark.parametrize("group_rows", [70, 700, 5000])
@pytest.mark.parametrize("item", ["number", "text"])
def test_a_parquet_file_is_the_same_in_any_batches(tmp_path, monkeypatch, group_rows, item):
    monkeypatch.setattr(columnar, "_MOST_VALUES", 256)
    monkeypatch.setattr(frames, "_THREADED_ROWS", 100)
    numbers = np.random.default_rng(0).integers(300, size=3000) * 10**10
    table = {"order": np.arange(3000) // 7 % 400, "number": numbers, "text": [f"t{n}" if n else None for n in numbers]}
    pq.write_table(pa.table(table), tmp_path / "a.parquet", row_group_size=group_rows)
    data = lshfim.read(tmp_path / "a.parquet", transaction="order", item=item)
    assert list(zip(data.ids, map(set, data), strict=True)) == list(grouped(table["order"], table[item]).items())
    assert list(data.labels) == sorted(set(table[item]) - {None})


def test_lists_of_categories_in_several_row_groups(tmp_path):
    lists = pa.array([["a", "b"], ["a"]], pa.list_(pa.dictionary(pa.int32(), pa.string())))
    pq.write_table(pa.table({"items": lists}), tmp_path / "a.parquet", row_group_size=1)
    assert list(lshfim.read(tmp_path / "a.parquet")) == [("a", "b"), ("a",)]
