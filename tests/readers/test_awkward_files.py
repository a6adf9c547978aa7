"""Files that are easy to misread: odd text, containers, workbooks, folders and typed formats."""

import bz2
import datetime
import gzip
import io
import itertools
import json
import lzma
import pickle
import sys
import tarfile
import threading

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.advice import outcome
from helpers.baskets import counts, rows_of
from helpers.memory import peak_growth
from helpers.saving import FORMATS, as_csv, as_parquet, as_xlsx, as_zip, saved, store, zstd

import lshfim
from lshfim import InputError
from lshfim._readers.line_blocks import LineCutter
from lshfim._readers.streams import Peekable

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error")]

LONG = {"transaction": "order", "item": "items"}


@pytest.fixture
def read(tmp_path):
    return lambda content, name="data", **options: lshfim.read(store(tmp_path / name, content), **options)


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        for name, content in files.items():
            store(tmp_path / name, content)
        return tmp_path

    return folder


@pytest.mark.parametrize(
    "spell",
    [repr, json.dumps, lambda b: repr(tuple(b)), lambda b: repr(frozenset(b)), lambda b: repr(b).replace(", ", " "),
     lambda b: "{" + ",".join(b) + "}", lambda b: "[" + ", ".join(b) + "]"],
    ids=["list", "JSON", "tuple", "frozenset", "NumPy", "PostgreSQL", "Spark"],
)  # fmt: skip
@pytest.mark.parametrize("options", [LONG, LONG | {"item_sep": ","}, {"item": "items"}], ids=str)
def test_lists_in_a_cell_are_lists(spell, options, read):
    baskets = [["tea", "jam"], ["jam", "tea"], ["tea"], [], ["thé vert"]]
    data = read(as_csv([["order", "items"], *([i, spell(basket)] for i, basket in enumerate(baskets))]), **options)
    assert (rows_of(data), data.ids) == ([set(basket) for basket in baskets], (0, 1, 2, 3, 4))


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ('order,items / 1,[new] / 1,[sale] / 2,[new]', LONG, [{"[new]", "[sale]"}, {"[new]"}]),
        ('"[1, 2]" / [2] / []', {}, [{1, 2}, {2}, set()]),
        ("1 2:9:4 5 / 1 2:9:4 5 / 1 3:6:1 5", {}, [{1, 2}, {1, 2}, {1, 3}]),
        ("@ITEM=1=tea / 1 2:9:4 5 / 1:4:4", {}, [{"tea", "2"}, {"tea"}]),
        ("```csv / tea,jam / tea / ```", {}, [{"tea", "jam"}, {"tea"}]),
        ("``` / 1 2 / 2 / ``` / ", {}, [{1, 2}, {2}]),
        ("tea,NA / NA,jam / NA / jam,tea,rice", {}, [{"tea", "NA"}, {"NA", "jam"}, {"NA"}, {"jam", "tea", "rice"}]),
        ("1001,1002,1003 / 1,2,0 / 0,1,0", {"layout": "quantities"}, [{1001, 1002}, {1002}]),
        (",1001,1002 / 0,1,2 / 1,0,1 / 2,3,0", {"layout": "quantities"}, [{1001, 1002}, {1002}, {1001}]),
        ("tea,jam / 999.0,1 / 2.5,999", {"layout": "quantities", "na_values": [999]}, [{"jam"}, {"tea"}]),
        ("items / tea, jam / tea", {"item": "items", "item_sep": ","}, [{"tea", "jam"}, {"tea"}]),
        ("5 1 / 5 6 / 7 1", {"transaction": 0, "item": 1, "name": "data.csv"}, [{1, 6}, {1}]),
        ("1 2 0 / 2 0 0 / 7", {"na_values": [0]}, [{1, 2}, {2}, {7}]),
        ("order,items / 1,tea / ,NA / 2,NA", LONG | {"na_values": ["NA"]}, [{"tea"}]),
        ("shop,tea,jam / north,1,0 / north,1,1", {"transaction": "shop"}, [{"tea"}, {"tea", "jam"}]),
        (
            "tea,jam,shop,day / 1,0,north,Mon / 1,1,north,Mon", {"transaction": ["shop", "day"]},
            [{"tea"}, {"tea", "jam"}],
        ),
        ("tea,jam,id / 1,0,17 / 1,1,25 / 0,1,31", {}, [{"tea"}, {"tea", "jam"}, {"jam"}]),
        ("tea;jam / 2,5;0,0 / -1;1 200", {"layout": "quantities", "sep": ";"}, [{"tea"}, {"jam"}]),
        ('"Basket / tea,jam / tea', {"header": True}, [{"tea", "jam"}, {"tea"}]),
        ('order,"items / 1,tea / 1,"jam"', LONG, [{"tea", "jam"}]),
        ('order,"items" (SKU) / 1,tea', {"transaction": 0, "item": 1, "header": True}, [{"tea"}]),
        (r'order,items / 1,"12\" pizza" / 1,"a\", b" / 2,"14\""', LONG, [{'12" pizza', 'a", b'}, {'14"'}]),
        ('order\titems / 1\t"Best" tea / 1\t"jam / 2\tjam', LONG, [{'"Best" tea', '"jam'}, {"jam"}]),
        ("tea§jam / tea", {"sep": "§"}, [{"tea", "jam"}, {"tea"}]),
        ("Item 1,Item 2 / a,b / Item 1,Item 2 / b,", {}, [{"a", "b"}, {"b"}]),
        ("a,b / 1,0 / \ufeffa,b / 1,1", {}, [{"a"}, {"a", "b"}]),
        (f'tea,"{"x" * 200_000}" / tea', {}, [{"tea", "x" * 200_000}, {"tea"}]),
        (
            "@relation r / @attribute caviar {0} / @attribute tea {0,1} / @data / 0,1 / {1 1} / 0,0", {},
            [{"tea"}, {"tea"}, set()],
        ),
        ("@relation r / @attribute caviar {no} / @attribute k {a,b} / @data / no,a", {}, [{"caviar=no", "k=a"}]),
        (
            "@relation r / @attribute order real / @attribute items {a,b} / @data / 1,a / 1.0,b / 1e0,b / 2,a", LONG,
            [{"a", "b"}, {"a"}],
        ),
        ("@relation r / @attribute x real / @data / 1 / 5", {"bins": {"x": [2]}}, [{"x=[-inf, 2)"}, {"x=[2, inf)"}]),
        *(
            ("1,a / 3,b / 1,b / 3,a", {"bins": {column: [2]}},
             [{f"0={span}", f"1={value}"} for span, value in zip(["[-inf, 2)", "[2, inf)"] * 2, "abba", strict=True)])
            for column in (0, "0")
        ),
    ],
    ids=lambda value: "" if isinstance(value, list) else repr(value)[:40],
)  # fmt: skip
def test_odd_text(content, options, expected, read):
    assert rows_of(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("Here you are: / ```csv / tea,jam / tea / ```", {}, "Markdown fence"),
        ("T1,['tea', 'jam'] / T1,['rice', 'tea'] / T2,['jam']", {"layout": "baskets"}, "Brackets or quotes"),
        ("'tea','jam' / 'tea'", {}, "Brackets or quotes"),
        ("T1 whole milk,jam / T2 whole milk / T3 jam,tea", {}, "separator after each id"),
        ('order,items,note / 1,tea,"big / 2,jam,x / 3,rice,12"', LONG, "those rows are lost"),
        ("order,tea,jam / 1,1,0 / 1,0,1 / 2,1,0", {"transaction": "order"}, "Several rows have the key 1"),
        ("age / 1,200 / 950", {"bins": {"age": 2}, "sep": ";"}, "decimals or thousands"),
        ("age / 1,200 / 950", {"bins": {"age": [1000]}, "sep": ";"}, "decimals or thousands"),
        ("age,city / 23,a / NA,b / 45,a / 62,b", {"bins": 2}, "na_values=['NA']"),
        ("tea,NA", {"na_values": {"sku": ["NA"]}}, "holds for all columns"),
        ("flour,sugar / 250,0 / 500,100 / 750,0", {"layout": "quantities"}, "is an item, but could hold ids"),
    ],
)
def test_what_cannot_be_mended_by_an_option_is_told(content, options, words, read):
    assert words in outcome(read, content, **options)[1]


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_columns_that_differ_by_outer_spaces_are_merged(format, read):
    with pytest.warns(UserWarning, match="' tea', 'tea' differ only by outer spaces"):
        data = read(FORMATS[format]([[" tea", "tea", "jam"], [1, 0, 0], [1, 1, 1], [0, 1, 0]]))
    assert counts(data) == {"jam": 1, "tea": 3}


@pytest.mark.parametrize("format", ["csv", "json", "jsonl", "fimi", "spmf", "parquet"])
@pytest.mark.parametrize("labels", [[1, 2], ["green tea", "jam, red"]])
def test_a_saved_result_is_not_mined(format, labels, tmp_path):
    itemsets = lshfim.mine([labels, labels, labels[:1]], min_count=2)
    for result in (itemsets, itemsets.rules(0.5)):
        result.write(tmp_path / "result", format)
        with pytest.raises(InputError, match=r"mined itemsets or rules.*lshfim\.load"):
            lshfim.mine(tmp_path / "result", 0.5)


@pytest.mark.parametrize("module", [lzma, bz2, gzip, zstd], ids=lambda module: module.__name__)
def test_every_compressed_stream_is_read_or_refused(module, read):
    first, second = module.compress(b"1 2\n2\n" * 9), module.compress(b"2 3\n" * 999)
    assert counts(read(first + bytes(4) + second + bytes(8))) == {1: 9, 2: 1017, 3: 999}
    for damaged in (second[:-6], b"X" + second[1:], second[:14] + bytes(6) + second[20:][:-1]):
        with pytest.raises(InputError, match="truncated or damaged"):
            read(first + bytes(4) + damaged)


def as_tar(file):
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("data.csv"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (saved(as_tar), "a tar archive"),
        (gzip.compress(saved(as_tar)), "a tar archive"),
        (pa.compress(b"1 2\n", "lz4", asbytes=True), "lz4"),
        (as_zip(a="1 2", b="3"), "not hold just one file, but: 'a', 'b'"),
        (as_zip(), "not hold just one file"),
        (as_zip(a="1 2 3\n" * 99).replace(b"PK\x01\x02", b"PK\x01\x09"), "damaged"),
        (FORMATS["feather"]([["a"], [1]])[:-20], "Feather file is truncated"),
        (b"SQLite format 3\0", "SQLite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_containers_are_refused_by_name(content, words, read):
    with pytest.raises(InputError, match=words):
        read(content)


def test_containers_within_containers(read):
    assert counts(read(as_zip(**{"x/data.dat.gz": gzip.compress(b"1 2\n2\n")}))) == {1: 1, 2: 2}
    assert counts(read(gzip.compress(as_xlsx([["a", "b"], ["b"]])))) == {"a": 1, "b": 2}


@pytest.fixture(params=["calamine", "openpyxl"])
def any_engine(request, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl" if request.param == "calamine" else "python_calamine", None)


NOTES = [["Exported on Monday"]]
WORKBOOKS = {
    "error cells": (
        as_xlsx([["order", "items"], [1, "tea"], [1, "#N/A"], [2, "#DIV/0!"], [2, "jam"]]), LONG, [{"tea"}, {"jam"}],
    ),
    "error cells in baskets": (
        as_xlsx([["tea", "#N/A"], ["jam", "tea"], ["jam"]]), {}, [{"tea"}, {"jam", "tea"}, {"jam"}],
    ),
    "an unused formula": (as_xlsx([["order", "items", "sum"], [1, "tea", "=A2*2"]]), LONG, [{"tea"}]),
    "a note after": (as_xlsx([["order", "items"], [1, "tea"]], Notes=NOTES), LONG, [{"tea"}]),
    "a note before": (as_xlsx(NOTES, Data=[[], ["", "Order", "Items"], ["", 1, "tea"]]), LONG, [{"tea"}]),
    "unused columns, far down": (
        as_xlsx([["", "note\n2", "order", "price", "items"], *(["", "a\nb", i // 2, 2.5, i % 3] for i in range(2100))]),
        LONG,
        [{i % 3, (i + 1) % 3} for i in range(0, 2100, 2)],
    ),
    "types of cell": (
        as_xlsx([["order", "items"], *([1, cell] for cell in (True, 1, 2.5, datetime.datetime(2024, 1, 2), "a\nb"))]),
        LONG,
        [{"TRUE", "1", "2.5", "2024-01-02", "a\nb"}],
    ),
}  # fmt: skip
USED_FORMULAS = [
    (as_xlsx([["order", "items"], [1, "tea"], [2, "=B2"]]), LONG),
    (as_xlsx([["tea"], ["jam", "tea"], ["=A1"]]), {}),
]


@pytest.mark.parametrize("name", WORKBOOKS)
def test_workbooks(name, read, any_engine):
    content, options, expected = WORKBOOKS[name]
    assert rows_of(read(content, **options)) == expected


@pytest.mark.parametrize(("content", "options"), USED_FORMULAS, ids=["long", "baskets"])
def test_a_formula_with_no_result_in_a_used_column_is_refused(content, options, read, any_engine):
    with pytest.raises(InputError, match=r"Row 3 has the formula '=[AB]\d' with no stored result"):
        read(content, **options)


def test_a_stray_cell_in_the_last_corner_of_a_sheet_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD100000"] = "tea", "x"
    with pytest.raises(InputError, match="reaches to the cell XFD100000"):
        read(saved(book.save))


@pytest.mark.parametrize(
    ("files", "options", "expected"),
    [
        ({"a.csv": "tea,jam", "b.csv": "tea,jam / 1,0 / 1,1"}, {}, [{"tea"}, {"tea", "jam"}]),
        ({"a.csv": "tea,jam / 1,0 / 1,1", "b.csv": "tea,jam", "c.csv": ""}, {}, [{"tea"}, {"tea", "jam"}]),
        ({"a.csv": "tea,jam / 1,0 / 1,1", "b.csv": "rice,tea / 1,0"}, {}, [{"tea"}, {"tea", "jam"}, {"rice"}]),
        ({"a.csv": "tea,jam / 1,0 / 1,1", "b.csv": "0,1"}, {}, [{"tea"}, {"tea", "jam"}, {"jam"}]),
        ({"a": "whole milk", "b": "tea,whole milk / tea"}, {}, [{"whole milk"}, {"tea", "whole milk"}, {"tea"}]),
        ({"a": "tea,whole milk / tea", "b": "whole milk"}, {}, [{"tea", "whole milk"}, {"tea"}, {"whole milk"}]),
        ({"a.csv": "1 / 2", "b.csv": "1,2 / 3"}, {}, [{1}, {2}, {1, 2}, {3}]),
        ({"a.csv": "1,2 / 3", "b.dat": "1 2 / 3"}, {}, [{1, 2}, {3}, {1, 2}, {3}]),
        ({"a.dat": "1 2 / 3 / " * 40, "b.csv": "1,2 / 3"}, {}, [{1, 2}, {3}] * 41),
        ({"a": "order,items / 1,tea", "b": "Items;Qty;Order / jam;2;1 / tea;1;2"}, LONG, [{"tea", "jam"}, {"tea"}]),
        ({"a": "order,items / 1,tea", "b": "1,jam / 2,tea"}, LONG, [{"tea", "jam"}, {"tea"}]),
        (
            {"a": "k,x / a,1 / b,1", "b": "x,k / 2,a"}, {"layout": "categorical"},
            [{"k=a", "x=1"}, {"k=b", "x=1"}, {"k=a", "x=2"}],
        ),
        (
            {"s=n/a.csv": "order,items / 1,tea", "s=w/a.csv": "order,items / 1,jam"},
            LONG | {"transaction": ["s", "order"]}, [{"tea"}, {"jam"}],
        ),
        (
            {"s=n/a.csv": "k,j / a,b", "s=w/a.csv": "k,j / a,c"}, {"layout": "categorical"},
            [{"k=a", "j=b", "s=n"}, {"k=a", "j=c", "s=w"}],
        ),
        ({"day=1/a.csv": "tea,jam / tea", "day=0/a.csv": "jam"}, {}, [{"jam"}, {"tea", "jam"}, {"tea"}]),
    ],
    ids=lambda value: "" if isinstance(value, list) else repr(value)[:50],
)  # fmt: skip
def test_a_folder_is_decided_once(files, options, expected, folder):
    assert rows_of(lshfim.read(folder(files), **options)) == expected


def test_an_error_names_the_file_that_has_it(folder):
    with pytest.raises(InputError, match=r"^[^:]*b\.csv: transaction='order' is not a column"):
        lshfim.read(folder({"a.csv": "order,items / 1,tea", "b.csv": "id,sku / 1,jam"}), **LONG)


def test_the_folders_of_a_partitioned_table_are_columns(tmp_path):
    table = pa.table(
        {"store": ["north", "a b/c", "007", None], "order": [1, 1, 1, 2], "sku": ["tea", "jam", "tea", "jam"]}
    )
    pq.write_to_dataset(table[:3], tmp_path / "long", partition_cols=["store"])
    data = lshfim.read(tmp_path / "long", transaction=["store", "order"], item="sku")
    assert dict(zip(data.ids, data, strict=True)) == {
        ("007", 1): ("tea",),
        ("a b/c", 1): ("jam",),
        ("north", 1): ("tea",),
    }
    assert rows_of(lshfim.read(tmp_path / "long", transaction="order", item="store")) == [{"007", "a b/c", "north"}]
    with pytest.raises(InputError, match="'store'"):
        lshfim.read(tmp_path / "long")
    pq.write_to_dataset(table.drop_columns("order"), tmp_path / "all", partition_cols=["store"])
    assert counts(lshfim.read(tmp_path / "all", layout="categorical")) == {
        "sku=jam": 2, "sku=tea": 2, "store=007": 1, "store=a b/c": 1, "store=north": 1,
    }  # fmt: skip
    flags = pa.table({"day": [7, 8], "tea": [True, False], "jam": [True, True]})
    pq.write_to_dataset(flags, tmp_path / "flags", partition_cols=["day", "tea"])
    assert rows_of(lshfim.read(tmp_path / "flags")) == [{"tea", "jam"}, {"jam"}]


def test_a_delta_table_gives_its_live_rows_or_an_error(folder):
    def commit(number, *actions):
        return {f"_delta_log/{number:020}.json": "\n".join(map(json.dumps, actions))}

    files = {
        name: as_parquet([["items"], [[name[:3]]]]) for name in ("old.parquet", "new 1.parquet", "aborted.parquet")
    }
    path = folder(files | commit(0, {"metaData": {}}, {"add": {"path": "old.parquet"}}))
    assert rows_of(lshfim.read(path)) == [{"old"}]
    folder(commit(1, {"remove": {"path": "old.parquet"}}, {"add": {"path": "new%201.parquet"}}))
    assert rows_of(lshfim.read(path)) == [{"new"}]
    folder(commit(2, {"add": {"path": "old.parquet", "deletionVector": {"cardinality": 1}}}))
    with pytest.raises(InputError, match="Delta table with deletion vectors"):
        lshfim.read(path)
    (path / f"_delta_log/{0:020}.json").unlink()
    with pytest.raises(InputError, match="Delta table with a shortened log"):
        lshfim.read(path)


@pytest.mark.parametrize(
    "as_source", [list, lambda paths: lambda: iter(paths), lambda paths: [paths[0], lshfim.read(paths[1])]]
)
def test_the_labels_of_chunks_are_settled_together(as_source, folder):
    path = folder({"a.csv": "1,2 / 1 / 1,2,3", "b.csv": "1,x / 1 / 1,2,x"})
    for options in ({}, {"include": ["1"]}):
        found = lshfim.mine_chunks(as_source(sorted(path.iterdir())), min_count=1, **options).to_dict()
        assert (found, found[frozenset("1")]) == (lshfim.mine(path, min_count=1, **options).to_dict(), 6)


@pytest.mark.skipif(not hasattr(pa, "list_view"), reason="needs a newer pyarrow")
@pytest.mark.parametrize("format", ["parquet", "feather"])
def test_arrow_types(format, read):
    if format == "parquet" and int(pa.__version__.partition(".")[0]) < 25:
        pytest.skip("an older pyarrow cannot write all of these to Parquet")

    def content(**columns):
        write = pq.write_table if format == "parquet" else pa.feather.write_feather
        return saved(lambda file: write(pa.table(columns), file))

    keys = pa.array([2**63, 2**64 - 1, 2**63], pa.uint64())
    for items in (pa.array(["a", "b", "c"], pa.string_view()), pa.array(["a", "b", "c"]).dictionary_encode()):
        data = read(content(order=keys, items=items), **LONG)
        assert (rows_of(data), data.ids) == ([{"a", "c"}, {"b"}], (2**63, 2**64 - 1))
    for kind in (pa.list_view(pa.string()), pa.large_list_view(pa.string()), pa.large_list(pa.string_view())):
        lists = pa.array([["a", "b"], None, ["b"]], kind)
        assert rows_of(read(content(items=lists))) == [{"a", "b"}, set(), {"b"}]
        assert rows_of(read(content(order=keys, items=lists), **LONG)) == [{"a", "b"}]


@pytest.mark.parametrize("keys", [pd.RangeIndex(1, 4), pd.RangeIndex(9, 0, -3), pd.Index(["x", "y", "z"])])
def test_a_stored_pandas_index_is_a_key_and_no_item(keys, read):
    def content(**columns):
        return pd.DataFrame(columns, keys.rename("order")).to_parquet(row_group_size=2)

    for data in (read(content(items=["a", "b", "a"]), **LONG), read(content(a=[1, 0, 1], b=[0, 1, 0]))):
        assert (rows_of(data), data.ids) == ([{"a"}, {"b"}, {"a"}], tuple(keys))


def test_ids_survive_a_pickle_and_are_none_without_a_key(read):
    data = read("day,order,items / 1,007,a / 2,007,b / 1,007,c", transaction=["day", "order"], item="items")
    assert pickle.loads(pickle.dumps(data)).ids == lshfim.Transactions(data).ids == ((1, "007"), (2, "007"))
    assert read("a,b / b").ids is None


@pytest.mark.parametrize("bins", [0, "4", [1, 2], {"age": [2, 1]}, {"age": []}, {"age": ["a"]}, {"weight": 2}])
def test_bad_bins_are_named(bins, read):
    with pytest.raises(InputError, match="bins"):
        read("age / 1 / 2", bins=bins)


def test_bins_follow_frequencies_and_leave_other_columns(read):
    data = read("x;flag;k / " + " / ".join(f"{max(i, 5)},5;{i % 2};w{i % 2}" for i in range(12)), bins=4, sep=";")
    assert counts(data) == {
        "flag=0": 6,
        "flag=1": 6,
        "k=w0": 6,
        "k=w1": 6,
        "x=[5.5, 6.5)": 6,
        "x=[6.5, 9.5)": 3,
        "x=[9.5, 11.5]": 3,
    }


def test_a_block_stays_whole_while_the_next_is_read():
    text = b"".join(b"%d\r\n" % i for i in range(9000))
    held, seen = None, b""
    for block in LineCutter(Peekable(io.BytesIO(text)), 100, 100, ""):
        assert held is None or held[0] == held[1]
        held, seen = (block.text, bytes(block.text)), seen + block.text
    assert seen == text.replace(b"\r", b"")


@pytest.mark.threads
def test_a_file_of_several_blocks(read):
    rows = [(i * 7919 % 50_021, f"item {i % 1009}!" if i % 997 else f"item {i % 1009},\n!") for i in range(300_000)]
    text, n_threads = (
        as_csv([("order", "note", "items"), *((key, "x" * 20, item) for key, item in rows)]),
        threading.active_count(),
    )
    expected = {}
    for key, item in rows:
        expected.setdefault(key, set()).add(item)
    for pack in (bytes, lambda data: gzip.compress(data, 1)):
        data = read(pack(text.encode()), **LONG)
        assert (data.ids, rows_of(data)) == (tuple(expected), list(expected.values()))
        with pytest.raises(InputError, match="Row 300002 has more cells"):
            read(pack(f"{text}1,x,y,z\n{text}".encode()), **LONG)
        assert threading.active_count() == n_threads


@pytest.mark.slow
def test_the_memory_for_a_long_table_follows_the_result(tmp_path):
    with (tmp_path / "long.csv").open("w") as file:
        file.write("order,note,items\n")
        items = itertools.cycle([f"item {i}\n" for i in range(2003)])
        for order in range(10**10, 10**10 + 375_000):
            start = f"{order},{'x' * 60},"
            file.write(start + start.join(itertools.islice(items, 8)))
    work = f"assert len(lshfim.read({str(tmp_path / 'long.csv')!r}, **{LONG})) == 375_000"
    assert peak_growth("", work) < 4 * (4 * 3_000_000 + 8 * 375_000) + 40e6  # the file has 250 MB


def test_a_folder_s_readme_is_not_data(folder):
    data = lshfim.read(folder({"2024.csv": "tea,jam / tea", "README.md": "# Data / From the till"}))
    assert (rows_of(data), data.read_info.notes) == (
        [{"tea", "jam"}, {"tea"}],
        ("'README.md' skipped, as holding no data",),
    )


def test_a_folder_with_only_a_readme_has_no_files(folder):
    with pytest.raises(lshfim.InputError, match="no files to read"):
        lshfim.read(folder({"README.md": "# Data"}))


def test_a_later_part_s_other_header_is_no_row(folder):
    parts = folder({"a.csv": "colour,size / red,S / blue,L / red,L", "b.csv": "Farbe,Mass / red,S"})
    assert rows_of(lshfim.read(parts, layout="categorical"))[3:] == [{"Farbe=red", "Mass=S"}]


def test_a_column_that_is_whole_in_one_part_and_float_in_another_is_told(folder):
    parts = folder({"a.parquet": as_parquet([["k"], [1], [2]]), "b.parquet": as_parquet([["k"], [1.0], [2.5]])})
    assert "'k=1' and 'k=1.0'" in outcome(lshfim.read, parts, layout="categorical")[1]


def test_chunks_of_a_long_table_that_share_a_key_are_told(folder):
    parts = folder({"a.csv": "order,items / 1,a / 2,a", "b.csv": "order,items / 2,b / 3,a"})
    chunks = [lshfim.scan(path, **LONG) for path in sorted(parts.iterdir())]
    assert "both have the key 2" in outcome(lshfim.mine_chunks, chunks, min_count=1)[1]
    assert rows_of(lshfim.read(parts, **LONG)) == [{"a"}, {"a", "b"}, {"a"}]


def test_a_warning_from_within_a_reader_points_at_the_caller():
    with pytest.warns(UserWarning, match="not UTF-8") as caught:
        lshfim.read(io.BytesIO("thé,café\nthé\n".encode("cp1252")))
    assert [warning.filename for warning in caught] == [__file__]


def test_chunks_never_get_ranges_of_their_own(folder):
    parts = folder({"a.csv": "age,sex / 1,f / 2,m / 3,f / 4,m", "b.csv": "age,sex / 5,f / 6,m / 7,f / 8,m"})

    def chunks(bins):
        return [lshfim.scan(path, bins=bins) for path in sorted(parts.iterdir())]

    for bins in 2, {"age": 2}:
        assert lshfim.mine_chunks(chunks(bins), min_count=1).labels[:2] == ("age=[1, 5)", "age=[5, 8]")
        with pytest.raises(lshfim.InputError, match="ranges of its own"):
            lshfim.mine_chunks(lambda bins=bins: chunks(bins), min_count=1)
    at_edges = lshfim.mine_chunks(lambda: chunks({"age": [3]}), min_count=1)
    assert dict(at_edges)[("age=[3, inf)",)] == 6


def test_a_date_beyond_the_year_9999_is_read(tmp_path):
    pq.write_table(pa.table({"until": pa.array([0, 3_000_000, None], pa.date32())}), tmp_path / "data")
    assert lshfim.read(tmp_path / "data", layout="categorical").labels == ("until=10183-09-21", "until=1970-01-01")
