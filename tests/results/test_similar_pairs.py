"""What can be done with the result of `mine_similar`."""

import csv
import io
import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from helpers.strategies import lists_from, mixed_baskets
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import lshfim
from lshfim._results.table import Table

BASKETS = [["tea", "jam", "=egg"], ["tea", "jam"], ["rice", "oil"], ["rice", "oil"], ["=egg"], []]
ROWS = [("=egg", "jam", 1, 1 / 3), ("=egg", "tea", 1, 1 / 3), ("jam", "tea", 2, 1.0), ("oil", "rice", 2, 1.0)]
NAMES = ["first", "second", "count", "similarity"]


def by_orders(keys):
    frame = pd.DataFrame([[1, 1, 0], [0, 0, 1], [1, 1, 0], [1, 1, 1]], keys, ["a", "b", "c"], bool)
    return lshfim.mine_similar(frame, 0.6, of="transactions")


KINDS = {
    "items": lambda: lshfim.mine_similar(BASKETS, 0.3),
    "positions": lambda: lshfim.mine_similar(BASKETS, 0.3, of="transactions", method="minhash").sorted(),
    "ids": lambda: by_orders(["w", "x", "y", "z"]),
    "mixed": lambda: lshfim.mine_similar([[1, "1", 2.5, ("t", 1)]], 1),
    "empty": lambda: lshfim.mine_similar(BASKETS, 1, min_count=9),
    "no positions": lambda: lshfim.mine_similar([], 1, of="transactions"),
    "added": lambda: lshfim.mine_similar(BASKETS, 0.3).with_columns(note=list("abcd"), price=[1.5, 2, 3, 4]),
}


def test_rows_columns_and_sorting():
    pairs = KINDS["items"]()
    assert list(pairs) == ROWS and pairs[-1].second == "rice" and list(pairs[pairs.counts > 1]) == ROWS[2:]
    assert [pairs[name].tolist() for name in NAMES] == [list(column) for column in zip(*ROWS, strict=True)]
    assert list(pairs.sorted()) == ROWS[2:] + ROWS[:2] and list(pairs.sorted("count", descending=False)) == ROWS
    assert pairs.measure("similarity").tolist() == pairs["similarity"].tolist()
    with pytest.raises(ValueError, match="read-only"):
        pairs.counts[0] = 0
    with pytest.raises(lshfim.InputError, match="by must be one of 'similarity', 'count'"):
        pairs.sorted("lift")
    with pytest.raises(TypeError, match="mine_similar"):
        lshfim.SimilarPairs()


def test_transactions_go_by_their_ids_or_else_their_positions():
    assert [row[:3] for row in by_orders(["w", "x", "y", "z"])] == [("w", "y", 2), ("w", "z", 2), ("y", "z", 2)]
    assert by_orders([40, 30, 20, 10]).groups() == [(40, 20, 10)]
    assert KINDS["positions"]().groups() == [(0, 1, 4), (2, 3)]


@pytest.mark.parametrize(
    "ids", ["ABBC", [1, None, None, 4], [np.nan, 2, 3, 4], pd.to_datetime(["2020", "2021", "2022", None])]
)
def test_ids_that_cannot_tell_the_transactions_apart_give_way_to_positions(ids):
    with pytest.warns(UserWarning, match="repeated or missing"):
        pairs = lshfim.mine_similar(pd.Series([["a"], ["a"], ["x"], ["x"]], list(ids)), 1, of="transactions")
    assert pairs.groups() == through_parquet(pairs).groups() == [(0, 1), (2, 3)]


@given(st.lists(lists_from(range(4)), max_size=12))
def test_the_display_shows_the_first_rows_of_the_sorted_pairs(baskets):
    pairs = lshfim.mine_similar(baskets, 0.3, of="transactions")
    assert len(pairs) <= 10 or repr(pairs).splitlines()[1:] == repr(pairs.sorted()).splitlines()[1:]


@given(mixed_baskets)
def test_groups_are_the_connected_parts_largest_first(baskets):
    pairs = lshfim.mine_similar(baskets, 0.5, of="transactions").sorted()
    links = scipy.sparse.coo_array((np.ones(len(pairs)), (pairs["first"], pairs["second"])), (len(baskets) + 1,) * 2)
    part_of = connected_components(links, directed=False)[1]
    parts = [tuple(np.flatnonzero(part_of == part).tolist()) for part in set(part_of.tolist())]
    assert pairs.groups() == sorted((part for part in parts if len(part) > 1), key=lambda part: (-len(part), part))


def test_the_display_leads_with_the_most_similar():
    lines = repr(lshfim.mine_similar([range(6), range(4, 6), [0]], 0.2, min_count=1, measure="cosine")).splitlines()
    assert lines[0] == "15 pairs of items whose cosine similarity is at least 0.2. The top 10 by similarity:"
    assert lines[1].split() == NAMES and lines[2].split()[-1] == "1"
    assert "by minhash, which may miss some" in repr(KINDS["positions"]())
    assert "&lt;b&gt;" in lshfim.mine_similar([["<b>", "c"]], 1)._repr_html_()


@pytest.mark.parametrize(
    ("baskets", "options", "reason"),
    [
        ([], {}, "The data has fewer than two items."),
        ([[1], []], {"of": "transactions"}, "The data has fewer than two transactions with items."),
        ([[1], [2]], {}, "No two items have anything in common."),
        (BASKETS, {"min_count": 3}, "No two items are large enough. Lower min_count."),
        ([[1, 2], [1], [2]], {}, "Try a lower min_similarity."),
    ],
)
def test_an_empty_result_says_why(baskets, options, reason):
    pairs = lshfim.mine_similar(baskets, 0.9, **options)
    assert repr(pairs).endswith(reason) and pairs.groups() == [] and list(pairs.to_pandas().columns) == NAMES


def test_every_export_has_the_rows(tmp_path):
    pairs = KINDS["items"]()
    assert [*map(tuple, pairs.to_pandas().values)] == pairs.to_polars().rows() == ROWS
    assert [tuple(row.values()) for row in pairs.to_arrow().to_pylist()] == ROWS
    for suffix in ("csv", "json", "xlsx"):
        pairs.write(tmp_path / f"pairs.{suffix}")
    assert [tuple(row.values()) for row in json.loads((tmp_path / "pairs.json").read_text())] == ROWS
    header, first, *_ = csv.reader((tmp_path / "pairs.csv").read_text().splitlines())
    assert header == NAMES and first[:3] == ['"=egg"', "jam", "1"]
    cell = openpyxl.load_workbook(tmp_path / "pairs.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=egg", "s")
    with pytest.raises(lshfim.InputError, match="Similar pairs and recommenders load only from the Parquet"):
        lshfim.load(tmp_path / "pairs.csv")
    with pytest.raises(lshfim.InputError, match="format must be one of"):
        pairs.write(tmp_path / "pairs.dat")


def through_parquet(pairs):
    pairs.write(buffer := io.BytesIO(), "parquet")
    return lshfim.load(io.BytesIO(buffer.getvalue()))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("restore", [through_parquet, lambda pairs: pickle.loads(pickle.dumps(pairs))])
def test_what_is_saved_opens_whole(kind, restore):
    pairs = KINDS[kind]()
    again = restore(pairs)
    assert (list(again), again.labels, again.stats, repr(again)) == (
        list(pairs),
        pairs.labels,
        pairs.stats,
        repr(pairs),
    )
    assert again.groups() == pairs.groups() and again.to_arrow().equals(pairs.to_arrow())


@pytest.mark.parametrize(
    ("kind", "name", "value", "fault"),
    [
        ("items", "count", -5, "a count is below"),
        ("items", "similarity", 1.5, "a similarity is out of range"),
        ("items", "similarity", np.nan, "a similarity is out of range"),
        ("items", "first", "milk", "lacks the label 'milk'"),
        ("positions", "second", 1.7, "not a whole number"),
        ("positions", "second", -1, "a position is out of range"),
    ],
)
def test_an_edited_file_is_refused(kind, name, value, fault, tmp_path):
    KINDS[kind]().write(path := tmp_path / "pairs.parquet")
    table = pq.read_table(path)
    pq.write_table(table.set_column(NAMES.index(name), name, pa.array([value] * len(table))), path)
    with pytest.raises(lshfim.InputError, match=fault):
        lshfim.load(path)


@pytest.mark.parametrize("format", ["csv", "json", "parquet"])
def test_many_pairs_are_written_in_batches(format, monkeypatch):
    pairs, files = lshfim.mine_similar([list("abcdefgh")], 1), [io.BytesIO(), io.BytesIO()]
    pairs.write(files[0], format)
    monkeypatch.setattr(Table, "_WRITTEN_ROWS", 1)
    pairs.write(files[1], format)
    if format == "parquet":
        assert pq.ParquetFile(files[1]).num_row_groups == 2 and list(through_parquet(pairs)) == list(pairs)
    else:
        assert files[0].getvalue() == files[1].getvalue()
