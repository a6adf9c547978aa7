"""Files that are easy to misread: odd text, containers and typed formats."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import tarfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.advice import outcome
from helpers.baskets import counts, rows_of
from helpers.saving import FORMATS, as_csv, as_xlsx, as_zip, saved, zstd

import lshfim
from lshfim import InputError

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error")]

LONG = {"transaction": "order", "item": "items"}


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


def test_a_warning_from_within_a_reader_points_at_the_caller():
    with pytest.warns(UserWarning, match="not UTF-8") as caught:
        lshfim.read(io.BytesIO("thé,café\nthé\n".encode("cp1252")))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_date_beyond_the_year_9999_is_read(tmp_path):
    pq.write_table(pa.table({"until": pa.array([0, 3_000_000, None], pa.date32())}), tmp_path / "data")
    assert lshfim.read(tmp_path / "data", layout="categorical").labels == ("until=10183-09-21", "until=1970-01-01")
