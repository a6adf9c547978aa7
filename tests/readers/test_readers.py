"""Files, clean and as people save them."""

import bz2
import csv
import gzip
import io
import json
import lzma

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.baskets import rows_of
from helpers.saving import as_csv
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import InputError
from lshfim._readers import source

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error", "ignore:The file is not UTF-8")]

BASKETS = [["café", "whole milk", "NA"], ["whole milk"], ["NA", "café"], ["tea"], ["whole milk", "tea", "café"]]
ITEMS = ["café", "whole milk", "NA", "tea"]
SETS = [set(basket) for basket in BASKETS]
PEOPLE = [["red", "S"], ["blue", "?"], ["red", "L"], ["blue", "S"]]

# For each layout: its rows, whether the first is a header, the options that it needs, and the right transactions.
SAMPLES = {
    "baskets": (BASKETS, False, {}, SETS),
    "padded": ([[*basket, "", ""][:3] for basket in BASKETS], False, {}, SETS),
    "long": (
        [["Order", "Qty", "Item"], *([f"A{i}", "1.5", item] for i, basket in enumerate(BASKETS) for item in basket)],
        True, {"transaction": "Order", "item": "Item"}, SETS,
    ),
    "onehot": ([ITEMS, *([str(int(item in basket)) for item in ITEMS] for basket in BASKETS)], True, {}, SETS),
    "categorical": (
        [["colour", "size"], *PEOPLE], True, {"layout": "categorical"},
        [{f"colour={colour}", f"size={size}"} - {"size=?"} for colour, size in PEOPLE],
    ),
}  # fmt: skip


def as_xlsx(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    book.create_sheet("empty")
    book.save(file)
    return file.getvalue()


def with_flags(true, false):
    return lambda rows: as_csv([[{"1": true, "0": false}.get(cell, cell) for cell in row] for row in rows])


SAVINGS = {
    "clean": as_csv,
    **{
        encoding: lambda rows, encoding=encoding: as_csv(rows).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": lambda rows: as_csv(rows, lineterminator="\r\n"),
    "cr": lambda rows: as_csv(rows, lineterminator="\r"),
    "no final newline": lambda rows: as_csv(rows).rstrip("\n"),
    "semicolons": lambda rows: as_csv(rows, delimiter=";").replace("1.5", "1,5"),
    "tabs": lambda rows: as_csv(rows, delimiter="\t"),
    "excel's sep line": lambda rows: "sep=;\n" + as_csv(rows, delimiter=";"),
    "quotes": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "spaces": lambda rows: as_csv([[f" {cell}\xa0 " for cell in row] for row in rows]),
    "spaces around quotes": lambda rows: "".join(" , ".join(f'"{cell}"' for cell in row) + " \n" for row in rows),
    "blank rows": lambda rows: "\n" + as_csv(rows).replace("\n", "\n\n,,\n  \n"),
    "trailing separator": lambda rows: as_csv([[*row, ""] for row in rows]),
    "TRUE": with_flags("TRUE", "FALSE"),
    "yes": with_flags("yes", "No"),
    "1.0": with_flags("1.0", "0.0"),
    "x": with_flags("x", ""),
    "gzip": lambda rows: gzip.compress(as_csv(rows).encode()),
    "bz2": lambda rows: bz2.compress(as_csv(rows).encode("utf-16")),
    "xz": lambda rows: lzma.compress(as_csv(rows).encode()),
    "xlsx": as_xlsx,
}
TABLE_SAVINGS = {
    "title": lambda rows: "Sales export\n\n" + as_csv(rows),
    "padded title": lambda rows: as_csv([["Sales export", *[""] * (len(rows[0]) - 1)], *rows]),
    "title in xlsx": lambda rows: as_xlsx([["Sales export"], [], *rows]),
    "index": lambda rows: as_csv([[str(i - 1) if i else "", *row] for i, row in enumerate(rows)]),
    "named index": lambda rows: as_csv([[f"r{i * i}" if i else "ID", *row] for i, row in enumerate(rows)]),
    "R's index": lambda rows: as_csv([[str(i), *row] if i else row for i, row in enumerate(rows)]),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return lshfim.read(tmp_path / name, **options)

    return read


@pytest.fixture(params=[pytest.param(7, marks=pytest.mark.slow), 1 << 20], ids=["tiny chunks", "one chunk"])
def any_chunks(request, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", request.param)


@pytest.mark.parametrize(
    ("layout", "saving"),
    [
        (layout, saving)
        for layout, (_, has_header, *_) in SAMPLES.items()
        for saving in SAVINGS | TABLE_SAVINGS
        if has_header or saving in SAVINGS
    ],
)
def test_a_file_as_people_save_it(layout, saving, read, any_chunks):
    rows, _, options, expected = SAMPLES[layout]
    content = (SAVINGS | TABLE_SAVINGS)[saving](rows)
    assert rows_of(read(content, **options)) == expected
    if options:  # a table is never mined as baskets in silence
        with pytest.raises(InputError, match=r"columns start with .*(transaction=|layout=)"):
            read(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("1 2 \n\n3\t4  5\r\n", {}, [{1, 2}, {3, 4, 5}]),
        ("1 2\n\n3\n", {"keep_empty": True}, [{1, 2}, set(), {3}]),
        ("a,b\n\n,\nb\n", {"keep_empty": True}, [{"a", "b"}, set(), set(), {"b"}]),
        ("7 007\n7\n", {}, [{"7", "007"}, {"7"}]),
        ("1,2\n2\n", {}, [{1, 2}, {2}]),
        ("1,b\nb\n", {}, [{"1", "b"}, {"b"}]),
        (f"-3 {2**70}\n2147483648\n", {}, [{-3, 2**70}, {2**31}]),
        ("1\t2\n2\n", {}, [{1, 2}, {2}]),
        ("# about\n% it\n@CONVERTED\n1 2\n# more\n2\n", {}, [{1, 2}, {2}]),
        ("@ITEM=1=green apple\n@ITEM=2=a=b\n1 2 3\n2\n", {}, [{"green apple", "a=b", "3"}, {"a=b"}]),
        ("#sale #new\n#new\n", {}, [{"#sale", "#new"}, {"#new"}]),
        ("milk bread\nbread  tea milk\n", {}, [{"milk", "bread"}, {"bread", "tea", "milk"}]),
        ("whole milk\nbread\n", {"sep": ","}, [{"whole milk"}, {"bread"}]),
        ("only,once,ever\nmilk\nmilk,tea\n", {}, [{"only", "once", "ever"}, {"milk"}, {"milk", "tea"}]),
        ("a,b\nb,c\nc,a\n", {}, [{"a", "b"}, {"b", "c"}, {"c", "a"}]),
        ('"a,b",12" pizza\n"line\nbreak"\n', {}, [{"a,b", '12" pizza'}, {"line\nbreak"}]),
        ("a\u2028b,c\x0cd\nnull\n", {}, [{"a\u2028b", "c\x0cd"}, {"null"}]),
        ("Item 1,Item 2\na,b\nb,\n", {}, [{"a", "b"}, {"b"}]),
        ("item1,item2\nitem2\n", {}, [{"item1", "item2"}, {"item2"}]),
        (",0,1\n0,a,b\n1,b,\n2,,\n", {}, [{"a", "b"}, {"b"}, set()]),
        ("Item(s),Item 1,Item 2\n2,a,b\n1,b,\n", {}, [{"a", "b"}, {"b"}]),
        ("1,a,b\n2,b\n3,a\n", {}, [{"a", "b"}, {"b"}, {"a"}]),
        ("T7,a,b\nT9,b\nT3,a\n", {"layout": "baskets", "transaction": 0}, [{"a", "b"}, {"b"}, {"a"}]),
        ("things\na,b\nb\n", {"header": True}, [{"a", "b"}, {"b"}]),
        ("Milk,milk\nMILK\n", {"casefold": True}, [{"milk"}, {"milk"}]),
        ("1 0 1\n0 1 1\n", {}, [{0, 2}, {1, 2}]),
        ("x,y\n1,0\n1,1\n", {}, [{"x"}, {"x", "y"}]),
        ("who,a,b\nAnn,1,0\nBo,1,1\nCy,0,0\n", {}, [{"a"}, {"a", "b"}, set()]),
        ("1,a\n2,b\n1,b\n", {"layout": "long"}, [{"a", "b"}, {"b"}]),
        ("ORDER,sku\n1,a\n2,\n,\nORDER,sku\n1,b\n", {"transaction": "order", "item": "SKU"}, [{"a", "b"}]),
        ("d,c,i\n1,1,a\n2,1,b\n1,1,c\n", {"transaction": ["d", "c"], "item": "i"}, [{"a", "c"}, {"b"}]),
        ("a,x\nb,x\na,y\n", {"layout": "categorical"}, [{"0=a", "1=x"}, {"0=b", "1=x"}, {"0=a", "1=y"}]),
        ("\0a,b\n\0b\n\x1a", {}, [{"a", "b"}, {"b"}]),
        ('["a", "b", null]\n\n[]\n[" b"]\n', {}, [{"a", "b"}, set(), {"b"}]),
        ('{"id": 1, "items": [1, 2]}\n{"id": 2}\n', {}, [{1, 2}, set()]),
        ('{"o": 1, "i": "a"}\n{"o": 1, "i": "b"}\n', {"transaction": "o", "item": "i"}, [{"a", "b"}]),
        ('{"a": true}\n{"b": 1, "a": false}\n', {}, [{"a"}, {"b"}]),
        ('[\n ["a", "b"],\n ["b"]\n]', {}, [{"a", "b"}, {"b"}]),
        ("tea,B1,B2\ntea,jam\njam,B1\n", {}, [{"tea", "B1", "B2"}, {"tea", "jam"}, {"jam", "B1"}]),
        ("A1,A2\nB3,C4\nB3\n", {}, [{"A1", "A2"}, {"B3", "C4"}, {"B3"}]),
        ("Day,Shop,Item 1,Item 2\nMon,N,a,b\nMon,S,b,\n", {}, [{"a", "b"}, {"b"}]),
        ("March\nOrder,Items\n1,a,b\n2,b\n", {"header": True}, [{"a", "b"}, {"b"}]),
        ("0,1\n1,a\n1,b\n", {"layout": "long"}, [{"a", "b"}]),
        (",a,b\n,b,\n", {}, [{"a", "b"}, {"b"}]),
        (",,a,b\n,0,1,0\n,1,1,1\n", {}, [{"a"}, {"a", "b"}]),
        ("age,k\n20,m\n21,m\n22,m\n", {"layout": "categorical"}, [{f"age={i}", "k=m"} for i in (20, 21, 22)]),
        ('T,I\nT1,"a, b"\nT2,b\n', {"transaction": "T", "item": "I", "item_sep": ","}, [{"a", "b"}, {"b"}]),
        ('"a b,c"\n"c,d"\n', {"item_sep": ","}, [{"a b", "c"}, {"c", "d"}]),
        ("", {}, []),
        (" \n\n", {}, []),
    ],
)
def test_small_files(content, options, expected, read, any_chunks):
    data = read(content, "data.txt", **options)
    assert rows_of(data) == expected
    assert list(data.labels) == sorted(set().union(*expected))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1,milk\n1,bread\n2,milk\n3,tea\n", {}, "transaction="),
        ("10,1\n10,2\n11,1\n12,2\n12,3\n", {}, "could be a table"),
        ("order,item\n1,milk\n", {}, "header.*'order', 'item'"),
        ("red,small\nblue,large\nred,large\n", {}, "could be a table"),
        ("items\nmilk,tea\nmilk\n", {}, "header or a basket"),
        ("T7,a,b\nT9,b\nT3,a\n", {}, "transaction=0"),
        ("pay,risk,note\nhigh,low,vip\nlow,high,\nlow,low,\nhigh,low,\n", {}, "could be a header"),
        ("Q1,Q2,Q3\n1,4,\n5,3,2\n2,4,\n3,1,\n4,5,1\n", {}, "header"),
        ("2024-01-02,1,a,\n2024-01-02,1,b,sale\n2024-01-03,2,a,\n", {}, "first column"),
        ("3,1\n1,2\n2,3\n1,4\n3,2\n2,1\n4,3\n", {}, "could be a table"),
        ("March\nOrder,Items\n1,a,b\n2,b\n", {}, "header or a basket"),
        ("0,1,2\n10,20,30\n10,,\n", {}, "header or a basket"),
        ("".join(f"{1000 + 3 * i},7,{i % 3}\n" for i in range(12)), {}, "transaction=0"),
        ("['a', 'b']\n['b']\n", {}, "brackets"),
        ("a\n", {"sheet": 1}, "no sheets"),
        ("whole milk\nbread\n", {}, "sep=' ' or sep=','"),
        ('"a,b"\n"b,c"\n', {}, "one quoted cell"),
        ("a;b,c\nd\ne,f;g;h\n", {}, "separator is ambiguous"),
        ('a,b\nc,"d\ne\n', {}, "Line 2 has a quote"),
        ("a,b\n1,0\n0,1\n2,1\n", {}, "row 4, column 'a' holds '2'"),
        ("o,i\n1,a\n1,b,c\n", {"transaction": "o", "item": "i"}, "Row 3 has more cells"),
        ("o,i\n1,a\n,b\n", {"transaction": "o", "item": "i"}, "Row 3 has an item but"),
        ("o,i\n1,a\n", {"transaction": "o", "item": "sku"}, "item='sku' is not a column. The columns are 'o', 'i'"),
        ("o,i\n1,a\n", {"item": "i"}, "needs transaction="),
        ("1 2 -1 3 -1 -2\n", {}, "sequences"),
        ("é,a\n".encode() + b"\xe9\n", {}, "UTF-8.*encoding="),
        ("молоко,хлеб\n".encode("cp1251"), {}, "encoding="),
        (b"a,\xe9\n", {"encoding": "utf-8"}, "not valid utf-8"),
        (b"a,b\0c\nmore,text\n", {}, "NUL"),
        (bytes(range(1, 128)) * 9, {}, "not text"),
        ('["a"]\n["b"\n', {}, "Line 2 is not valid JSON"),
        ('["a"]\n"b"\n', {}, "Record 2"),
        (b"PAR1\x15 cut short", {}, "Parquet file is truncated"),
        (b"PK\x03\x04 cut short", {}, "xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "xls"),
        *((module.compress(b"1 2 3\n" * 99)[:-9], {}, "truncated") for module in (gzip, bz2, lzma)),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:40],
)
def test_what_is_ambiguous_or_damaged_is_refused(content, options, message, read, any_chunks):
    with pytest.raises(InputError, match=f"data.csv: .*{message}"):
        read(content, **options)


@pytest.mark.parametrize(
    "option", [{"layout": "wide"}, {"sep": ";;"}, {"encoding": "hex"}, {"header": 0}, {"casefold": "y"}]
)
def test_bad_options_are_named(option, read):
    with pytest.raises(InputError, match=f"{next(iter(option))} must"):
        read("a\n", **option)


@given(st.lists(st.lists(st.integers(0, 99) | st.integers(0, 2**32), max_size=6)), st.sampled_from([" ", "  ", " \t"]))
def test_fimi_text_matches_a_python_loop(baskets, sep):
    text = "".join(sep.join(map(str, basket)) + "\n" for basket in baskets)
    assert rows_of(lshfim.read(io.StringIO(text), layout="baskets", keep_empty=True)) == [set(b) for b in baskets]


def test_a_large_fimi_file_on_threads(read, eager_threads):
    rows = [[i * j % 1000 for j in range(1, i % 9 + 2)] for i in range(60_000)] + [list(range(100_000))] * 2
    assert rows_of(read("".join(" ".join(map(str, row)) + "\n" for row in rows))) == [set(row) for row in rows]


def test_the_first_odd_byte_comes_megabytes_in(read, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 1 << 20)
    with pytest.warns(UserWarning, match="Windows-1252"):
        data = read(b"milk,bread\nmilk\n" * 150_000 + "café €\n".encode("cp1252"))
    assert (data.labels, len(data), data.read_info.encoding) == (("bread", "café €", "milk"), 300_001, "cp1252")


@pytest.mark.parametrize("late", ["3,4\n", "a;b\n"])
def test_a_late_separator_is_not_misread(late, read):
    for start in ("1\n", "tea\n"):
        with pytest.raises(InputError, match="sep="):
            read(start * 200_000 + late)


def test_doubts_are_warnings(read):
    with pytest.warns(UserWarning, match="'Milk', 'milk'.*casefold=True"):
        assert read("Milk,tea\nmilk\n").labels == ("Milk", "milk", "tea")
    with pytest.warns(UserWarning, match="look alike"):
        assert len(read("green tea,green\xa0tea\ngreen tea\n").labels) == 2
    with pytest.warns(UserWarning, match="'Export' was read as a basket.*header=True"):
        assert len(read("Export\n\n" + "a,b\nb\n" * 5)) == 11
    with pytest.warns(UserWarning, match="item_sep="):
        read('T,I\nT1,"a,b"\nT2,b\n', transaction="T", item="I")
    with pytest.warns(UserWarning, match="could be a header"):
        assert len(read("first,second\n" + "a,b\nb,\nb,a\n" * 3)) == 10
    with pytest.warns(UserWarning, match="could be a table"):
        read("JFK,LAX\nLAX,SFO\nSFO,JFK\n" * 9)
    with pytest.warns(UserWarning, match="counts up"):
        read("".join(f"{i} 70" + " 80" * (i % 2) + "\n" for i in range(20)), "data.dat")
    with pytest.warns(UserWarning, match="long table"):
        read("".join(f"{i // 2} {i % 3}\n" for i in range(20)), "data.dat")


def test_what_was_decided_can_be_inspected(read):
    info = read(gzip.compress("Title\n;a;b\n0;1;0\n1;1;1\n".encode("utf-16"))).read_info
    assert (info.format, info.layout, info.compression, info.encoding) == ("text", "onehot", "gzip", "utf-16")
    assert (info.sep, info.header, info.columns, len(info.notes)) == (";", True, ("", "a", "b"), 2)


def test_open_files_stay_open():
    for file in (io.StringIO("é,b\nb\n"), io.BytesIO(gzip.compress("é,b\nb\n".encode()))):
        assert lshfim.mine(file, min_count=1).labels == ("b", "é")
        assert not file.closed


ARFF = "% a comment\n@RELATION 'a test'\n@attribute 'it\\'s a' {t}\n@ATTRIBUTE b {VALUES} % another\n\n@DATA\n"


@pytest.mark.parametrize(
    ("values", "data", "expected"),
    [
        ("no, yes", "t,yes\n% comment\n?, 'no'\n?,?\n", [{"it's a", "b"}, set(), set()]),
        ("low,'very high'", 't,"very high"\n?,low\n', [{"it's a", "b=very high"}, {"b=low"}]),
        ("0,1", "{0 t, 1 1}\n{}\n{1 1}, {1}\n", [{"it's a", "b"}, set(), {"b"}]),
        ("low,high", "{0 ?}\n{1 high}\n", [{"b=low"}, {"it's a", "b=high"}]),
        ("'?',z", "?,'?'\n", [{"b=?"}]),
    ],
)
def test_arff(values, data, expected, read):
    assert rows_of(read(ARFF.replace("VALUES", values) + data, "data.arff")) == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("t\n", "1 values for 2"),
        ("t,z\n", "not among"),
        ("{2 x}\n", "below 2"),
        ("t,x,{3}\n", "weight"),
        ("t,'x\n", "quote"),
    ],
)
def test_bad_arff(data, message, read):
    with pytest.raises(InputError, match=f"Line 7 .*{message}"):
        read(ARFF.replace("VALUES", "x,y") + data)


def test_parquet_in_each_layout(tmp_path, any_chunks):
    def read(frame, **options):
        frame.to_parquet(tmp_path / "data", row_group_size=2)
        return rows_of(lshfim.read(tmp_path / "data", **options))

    long = pd.DataFrame(SAMPLES["long"][0][1:], columns=["order", "qty", "sku"])
    assert read(pd.DataFrame({"id": range(5), "items": BASKETS})) == SETS
    assert read(pd.DataFrame({"tags": [["x"]] * 5, "items": BASKETS}), item="Items") == SETS
    assert read(pd.DataFrame([[item in basket for item in ITEMS] for basket in BASKETS], list("vwxyz"), ITEMS)) == SETS
    assert read(pd.DataFrame(SAMPLES["padded"][0]).rename(columns=str), layout="baskets") == SETS
    assert read(long, transaction="order", item="sku") == SETS
    assert read(long[["qty"]][:1], layout="categorical") == [{"qty=1.5"}]
    with pytest.raises(InputError, match=r"'order', 'qty', 'sku'.*transaction="):
        read(long)


def test_a_folder(tmp_path):
    (tmp_path / "_SUCCESS").write_text("not data")
    (tmp_path / "day=2").mkdir()
    pq.write_table(pa.table({"o": [1, 2], "i": ["a", "a"]}), tmp_path / "a.parquet")
    (tmp_path / "day=2" / "b.jsonl").write_text(json.dumps({"o": 1, "i": "b"}))
    assert rows_of(lshfim.read(tmp_path, transaction="o", item="i")) == [{"a", "b"}, {"a"}]


def test_workbooks_with_several_sheets_or_formulas(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["=1+1"])
    book.create_sheet("Baskets").append(["007", 7.0])
    book.save(tmp_path / "book.xlsx")
    assert rows_of(lshfim.read(tmp_path / "book.xlsx", sheet="baskets")) == [{"007", "7"}]
    for sheet, message in [(None, "'Sheet', 'Baskets'.*sheet="), (0, "no stored result"), ("x", "not in the workbook")]:
        with pytest.raises(InputError, match=message):
            lshfim.read(tmp_path / "book.xlsx", sheet=sheet)


@pytest.mark.filterwarnings("ignore:Some items differ only by case")
@pytest.mark.parametrize(
    ("name", "options", "figures"),
    [
        ("groceries.csv", {}, (9835, 169, 99, 333)),
        ("groceries_padded.csv", {}, (9835, 169, 99, 333)),
        ("BreadBasket_DMS.csv", {"transaction": "Transaction", "item": "Item"}, (9531, 95, 50, 118)),
        ("OnlineRetail_semicolon.csv", {"transaction": "InvoiceNo", "item": "Description"}, (470, 1979, 20, 78)),
        ("basket_analysis.csv", {}, (999, 16, 100, 169)),
        ("agaricus-lepiota.data", {"layout": "categorical", "header": False}, (8124, 118, 3000, 931)),
        ("supermarket.arff", {}, (4627, 124, 1000, 464)),
        ("contextPasquierWithNames.txt", {}, (5, 5, 2, 15)),
    ],
)
def test_public_files(name, options, figures, public_data):
    data = lshfim.read(public_data / "files" / name, **options)
    assert (len(data), len(data.labels), figures[2], len(lshfim.mine(data, min_count=figures[2]))) == figures
    if options:
        with pytest.raises(InputError, match="layout="):
            lshfim.read(public_data / "files" / name)


@pytest.mark.parametrize(
    "odd", ["007", "123456789", "2147483648", "1" * 17, "-4", "x", "\n# 5 6\n", "\n\n", "9 " * 3000]
)
def test_one_odd_word_among_many_plain_fimi_lines(odd, read, simd_path):
    def rows(text):
        return [set(line.split()) for line in text.split("\n") if line.strip()[:1] not in ("", "#")]

    cycle, middle = "".join(f"{i % 10} {10 ** (i % 8)}\t99999999 \n" for i in range(40)), f"1 {odd} 2\n"
    found = list(read(cycle * 500 + middle + cycle * 500, layout="baskets", sep=" "))
    as_words = {row: set(map(str, row)) for row in set(found)}
    assert [as_words[row] for row in found] == rows(cycle) * 500 + rows(middle) + rows(cycle) * 500
