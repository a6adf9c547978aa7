"""Itemsets and Rules on their way out."""

import base64
import csv
import gc
import gzip
import io
import json
import os
import pickle
import stat

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.baskets import baskets_of, counts_of, rows_of
from helpers.processes import python
from helpers.project import ROOT

import lshfim
from lshfim._kernels.base import live_blocks

pytestmark = pytest.mark.core

AWKWARD = [
    "=1+1",
    "@SUM(A1)",
    "-2+3",
    "a,b",
    'say "hi"',
    "two words",
    "line\nbreak",
    "(7)",
    "#SUP:",
    "<b>$x$",
    "é",
    "\x1b[2J",
]


@pytest.fixture
def result():
    return lshfim.mine(baskets_of("ab*3 a c*2"), min_count=2).sorted()


def test_columns_are_read_only_and_agree_with_iteration(result):
    assert list(result) == [(("a",), 4), (("b",), 3), (("a", "b"), 3), (("c",), 2)]
    assert (result.offsets.tolist(), result.item_ids.tolist()) == ([0, 1, 2, 4, 5], [0, 1, 0, 1, 2])
    assert (result.labels, result.n_transactions, result.min_count) == (("a", "b", "c"), 6, 2)
    for column in (result.offsets, result.item_ids, result.counts, result.rules(0).counts):
        with pytest.raises(ValueError, match="WRITEABLE"):
            column.flags.writeable = True


@pytest.mark.parametrize("key", [slice(1, 3), slice(None, None, -2), slice(3, 1), slice(9, None), [3, -4], []])
def test_slices(result, key):
    for table in (result, result.rules(0)[[0, 1, 1, 0]]):
        rows = list(table)
        assert list(table[key]) == (rows[key] if isinstance(key, slice) else [rows[i] for i in key])
        assert table[-1] == rows[-1]
        assert list(table[table.counts == 3]) == [row for row, n in zip(rows, table.counts, strict=True) if n == 3]
        with pytest.raises(IndexError):
            table[4]


def test_sorting(result):
    assert ["".join(items) for items, _ in result.sorted("items")] == ["a", "ab", "b", "c"]
    assert ["".join(items) for items, _ in result.sorted("size", descending=True)] == ["ab", "a", "b", "c"]
    assert [rule.confidence for rule in result.rules(0).sorted("confidence")] == [1, 0.75]
    with pytest.raises(lshfim.InputError, match="by must be one of 'count'"):
        result.sorted("lift")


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


def written(table, format):
    buffer = io.BytesIO()
    table.write(buffer, format)
    return buffer.getvalue().decode()


def test_the_formats_of_other_tools():
    result = lshfim.mine([[1, 2], [1, 2], [1], [3]], min_count=2).sorted()
    assert written(result, "fimi") == "1 (3)\n2 (2)\n1 2 (2)\n"
    assert written(result, "spmf") == "1 #SUP: 3\n2 #SUP: 2\n1 2 #SUP: 2\n"
    assert written(result, "csv") == 'support,itemsets,count\n0.75,"[1]",3\n0.5,"[2]",2\n0.5,"[1,2]",2\n'
    assert written(result.rules(), "spmf") == f"2 ==> 1 #SUP: 2 #CONF: 1.0 #LIFT: {4 / 3}\n"
    assert json.loads(written(result.rules(), "json"))[0]["conviction"] is None
    assert (json.loads(written(result[:0], "json")), written(result[:0], "csv")) == ([], "support,itemsets,count\n")


def test_awkward_labels_stay_text_and_unambiguous(tmp_path):
    result = lshfim.mine([AWKWARD], 1, max_len=2)
    expected = [list(items) for items, _ in result]
    rows = list(csv.DictReader(io.StringIO(written(result, "csv"))))
    assert [json.loads(row["itemsets"]) for row in rows] == expected
    assert not any(cell[0] in "=+-@" for row in rows for cell in row.values())
    assert [row["itemsets"] for row in json.loads(written(result, "json"))] == expected
    assert [json.loads(line)["itemsets"] for line in written(result, "jsonl").splitlines()] == expected
    lines = written(result, "fimi").splitlines()
    assert len(set(lines)) == len(result)
    assert '"=1+1" "two words" (1)' in lines
    result.write(tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet")["itemsets"].to_pylist() == expected
    shown = result[np.diff(result.offsets) == 1].sorted("items")
    assert "\x1b" not in repr(shown)
    assert "&lt;b&gt;<span>$</span>x" in shown._repr_html_()


def test_a_large_result_has_one_header(tmp_path):
    result = lshfim.mine([range(17)], 1)
    result.write(tmp_path / "out.csv.gz")
    result.write(tmp_path / "out.json")
    lines = gzip.decompress((tmp_path / "out.csv.gz").read_bytes()).splitlines()
    assert (len(set(lines)), len(lines), len(json.loads((tmp_path / "out.json").read_text()))) == (
        2**17,
        2**17,
        2**17 - 1,
    )


def test_writing_keeps_a_link_and_the_mode(result, tmp_path):
    (tmp_path / "real.csv").write_text("old")
    (tmp_path / "real.csv").chmod(0o600)
    (tmp_path / "link.csv").symlink_to("real.csv")
    result.write(tmp_path / "link.csv")
    assert (tmp_path / "link.csv").is_symlink()
    assert (tmp_path / "real.csv").read_text() == written(result, "csv")
    assert stat.S_IMODE((tmp_path / "real.csv").stat().st_mode) == 0o600
    with pytest.raises(lshfim.InputError, match="format="):
        result.write(tmp_path / "out.doc")


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.csv.gz"])
@pytest.mark.slow
def test_a_full_disk_leaves_the_old_file(name, tmp_path):
    (tmp_path / name).write_text("old")
    code = """if True:
        import lshfim, resource, signal, sys
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
        try:
            lshfim.mine([range(16)], 1).write(sys.argv[1])
        except OSError as error:
            print(error.errno, error.filename)
    """
    assert python(code, tmp_path / name).stdout == f"27 {tmp_path / name}\n"
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_device(result):
    with pytest.raises(OSError, match="No space"):
        result.write("/dev/full", "csv")


def test_reprs_are_short_and_useful():
    assert "a, has support 0.333 (count 1)" in repr(lshfim.mine(baskets_of("a b c"), 0.5))
    lines = repr(lshfim.mine([range(12), [7]], min_count=1)).splitlines()
    assert (len(lines), lines[2].split()) == (12, ["2", "1", "7"])
    assert lines[0].startswith("4,095 frequent itemsets in 2 transactions")


def test_pickles_keep_what_rules_need():
    for options in ({}, {"target": "maximal"}, {"method": "apriori"}):
        result = lshfim.mine(baskets_of("ab*2 a"), min_count=2, **options)
        copy = pickle.loads(pickle.dumps(result))
        assert (list(copy), copy.stats, repr(copy)) == (list(result), result.stats, repr(result))
        assert list(pickle.loads(pickle.dumps(copy.rules(0.5)))) == list(result.rules(0.5))
        assert len(copy.rules(0.5)) == 2


def test_pickles_of_format_1_still_open():
    data, itemsets, rules = pickle.loads(base64.b64decode((ROOT / "tests/pickle_format_1.txt").read_text()))
    assert (rows_of(data), data.read_info.layout) == ([{"a", "b"}, {"a", "b"}, {"a"}], "baskets")
    assert (itemsets.to_dict(), itemsets.stats.levels[0].verified) == (counts_of("ab:2"), 1)
    assert list(itemsets.rules(0.9)) == list(rules) == [lshfim.Rule(("b",), ("a",), 2, 2 / 3, 1, 1)]
    assert rules.measure("p_value").tolist() == [1]


@pytest.mark.parametrize("descending", [None, True, False])
@pytest.mark.parametrize("by", [["size"], ["length"], ["all_confidence"], ["count"], ["items"]])
def test_a_list_of_one_key_sorts_as_the_key_does(by, descending):
    itemsets = lshfim.mine(baskets_of("abc*2 de*5 ab f*3 g*7 cg"), min_count=1)
    for result in (itemsets, itemsets[::-1]):
        assert list(result.sorted(by, descending=descending)) == list(result.sorted(by[0], descending=descending))


def test_ties_on_several_keys_go_by_count_and_else_by_size():
    itemsets = lshfim.mine(baskets_of("abc*2 de*5 ab f*3 g*7 cg"), min_count=1)
    for result in (itemsets, itemsets[::-1]):
        ranked = result.sorted(("size", "all_confidence"))
        keys = [*zip(np.diff(ranked.offsets), -ranked.measure("all_confidence"), -ranked.counts, strict=True)]
        assert keys == sorted(keys)
        ranked = result.sorted(["all_confidence", "support"])
        keys = [*zip(-ranked.measure("all_confidence"), -ranked.counts, np.diff(ranked.offsets), strict=True)]
        assert keys == sorted(keys)
        keys = [(-rule.confidence, -rule.count) for rule in result.rules(0).sorted(["confidence"])]
        assert keys == sorted(keys)


@pytest.mark.parametrize("starter", "=+-@\uff1d")
@pytest.mark.parametrize("front", ["", " ", "a;", "a; ", 'a;"', "a;;", "a;'", "a\t", "a,", 'a",', "a\n", "a\r", "a\\;"])
def test_no_separator_makes_a_formula_of_a_label(front, starter):
    label = f"{front}{starter}1+1;"
    data = lshfim.Transactions.from_long({"order": [label, label, f"{label}x"], "sku": [label, "b;c", "b;c"]})
    itemsets = lshfim.mine(data, min_count=1)
    rules = itemsets.rules(0)
    offers = rules.recommend_many(data)
    for result in (itemsets, rules, offers):
        for separator in ",;\t":
            rows = csv.reader(io.StringIO(written(result, "csv"), newline=""), delimiter=separator)
            assert not [cell for row in rows for cell in row if cell.lstrip(" ").startswith(starter)]
    for result in (itemsets, rules):
        assert lshfim.load(io.StringIO(written(result, "csv"))).to_dict() == result.to_dict()
    assert "b;c" in written(itemsets, "csv")
    assert json.loads(next(csv.DictReader(io.StringIO(written(offers, "csv"))))["item"]) == label
