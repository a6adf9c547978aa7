"""`where`: its conditions, against pandas, in every format and in passes."""

import datetime
import operator
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers.advice import first_advice, outcome
from helpers.baskets import rows_of
from helpers.brute_force import brute_force
from helpers.saving import FORMATS, as_csv, as_parquet, as_xlsx, store
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import InputError, Transactions
from lshfim._readers import source

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:Every transaction has one item")]

LONG = {"transaction": "order", "item": "sku"}
OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}
VALUES = {
    "n": st.sampled_from([-2, 0, 0.5, 1, 1.25, 1500]),
    "day": st.dates(datetime.date(2025, 3, 30), datetime.date(2025, 4, 2)),
    "land": st.sampled_from(["France", "New Zealand", "EIRE"]),
}
LINES = st.tuples(st.integers(1, 5), st.sampled_from("abc"), *(st.none() | values for values in VALUES.values()))


@st.composite
def conditions(draw):
    """A condition, and what it says of a frame."""
    name = draw(st.sampled_from([*VALUES]))
    low, high, form = draw(VALUES[name]), draw(VALUES[name]), draw(st.sampled_from(["missing", "range", "one", "one"]))
    if form == "missing":
        wanted = draw(st.booleans())
        return f"{name} is {'' if wanted else 'not '}missing", lambda frame: frame[name].isna() == wanted
    if form == "range" and name != "land":
        return f"{low} <= {name} < {high}", lambda frame: frame[name].dropna().map(lambda cell: low <= cell < high)
    sign = draw(st.sampled_from(["=", "!="] if name == "land" else [*OPERATORS]))
    return f"{name} {sign} {low}", lambda frame: frame[name].dropna().map(lambda cell: OPERATORS[sign](cell, low))


@given(st.lists(LINES, min_size=1, max_size=12), st.lists(conditions(), min_size=1, max_size=2))
def test_it_keeps_what_pandas_keeps(tmp_path_factory, lines, where):
    rows = [["order", "sku", *VALUES], *map(list, lines)]
    kept = frame = pd.DataFrame(rows[1:], columns=rows[0])
    for _, meets in where:
        kept = kept[meets(kept).astype(bool).reindex(kept.index, fill_value=False)]
    expected = {key: tuple(dict.fromkeys(skus)) for key, skus in kept.groupby("order", sort=False)["sku"]}
    options, folder = LONG | {"where": [text for text, _ in where]}, tmp_path_factory.getbasetemp()
    for read, data in [
        (lshfim.read, store(folder / "where.csv", as_csv(rows))),
        (lshfim.read, store(folder / "where.parquet", as_parquet(rows))),
        (Transactions.from_long, frame),
        (Transactions.from_long, pl.DataFrame(rows[1:], rows[0], orient="row", strict=False)),
    ]:
        if not expected:
            with pytest.raises(InputError, match="No row meets"):
                read(data, **options)
        else:
            found = read(data, **options)
            assert [*zip(found.ids, found, strict=True)] == [*expected.items()]


def kept(cells, where, tmp_path, saved=as_csv, **options):
    """The cells whose rows are kept."""
    path = store(tmp_path / "data", saved([["order", "sku", "x"], *([i, "a", cell] for i, cell in enumerate(cells))]))
    return [cells[i] for i in lshfim.read(path, **LONG, where=where, **options).ids]


@pytest.mark.parametrize(
    ("where", "meeting", "others"),
    [
        ("x>0", ["1,5", "1.200", "2 €"], ["0,00", "(3,10)", "-", ""]),
        ("x > 0", ["1,000", "2"], ["-1,000"]),  # either style keeps the same rows
        ("0 < X", ["1"], ["0"]),
        ("2 > 1", ["2"], ["1"]),  # the column by its position
        ("8 > x ≥ 6", ["6", "07"], ["8", "5.9"]),
        ("x == 6", ["6", "06", "6.0"], ["6a", "tea", ""]),
        ("x <> 6", ["6a", "7"], ["6.0", ""]),
        ("x = '6'", ["6"], ["06"]),
        ("x = R1", ["R1"], ["RM1", "1", "R01"]),
        ("x = 1", ["1", "1 kr"], ["R1", "1E0"]),
        ("x != 21E03", ["21E3", "21000"], ["21E03"]),
        ("x = 007", ["007"], ["7"]),
        ("x = 9007199254740993", ["9007199254740993"], ["9007199254740992"]),
        ("x > 9007199254740992", ["9007199254740993"], ["9007199254740992"]),
        ("x >= 1,5", ["1.5"], ["1.4"]),
        ("x = Trinidad and Tobago", ["Trinidad and Tobago"], ["trinidad and tobago"]),
        ("x = >50K", [">50K"], ["<=50K"]),
        ('x = "a = 1 or b = ""2"""', ['a = 1 or b = "2"'], ["a"]),
        ("x = it is missing", ["it is missing"], [""]),
        ("`x` IS NOT MISSING", ["NA", "0"], ["", " "]),
        ("x = true", ["True", "TRUE", "WAHR"], ["False", ""]),
        ("x = 0", ["False", "0"], ["True"]),
        ("x < 2025-04-01", ["31/03/2025 23:59", "02/01/2025"], ["01/04/2025 00:00"]),
        ("x < 2025-04-01", ["3/31/25", "1/5/25"], ["5/1/25"]),
        ("x < 2025-04-01", ["13/03/25", "01/03/25"], ["20/04/25"]),
        ("x < 1 April 2025", ["01.03.2025"], ["03.05.2025"]),
        ("x <= 2025-03-31", ["2025-03-31 23:59:59"], ["2025-04-01"]),
        ("x > 2025-03-31", ["2025-04-01"], ["2025-03-31 23:59:59"]),
        ("x = 2025-03-31", ["2025-03-31 08:00", "20250331"], ["2025-04-01"]),
        ("x < 2025-03-31 12:00", ["2025-03-31 11:59:59"], ["2025-03-31 12:00"]),
        ("12:00 <= x < 14:00", ["12:00:00", "2025-03-31 1:30 PM"], ["9:58:11", "14:00"]),
    ],
)
def test_what_a_condition_means(where, meeting, others, tmp_path):
    assert kept([*others, *meeting], where, tmp_path) == meeting


def test_the_other_options_for_cells_hold(tmp_path):
    assert kept(["NA", "1", "-999"], "x is missing", tmp_path, na_values=["NA", -999]) == ["NA", "-999"]
    assert kept([1.0, -999.0], "x < 5", tmp_path, as_parquet, na_values=[-999]) == [1]
    assert kept(["FRANCE", "Spain"], "x = France", tmp_path, casefold=True) == ["FRANCE"]


def test_stored_values_are_compared_as_they_print(tmp_path):
    assert kept([1.234, 2.345], "x > 2", tmp_path, as_xlsx) == [2.345]
    assert kept([datetime.datetime(2025, 1, 2), datetime.datetime(2025, 2, 1, 9)], "x < 2025-01-15", tmp_path, as_xlsx)
    frame = pd.DataFrame({"order": [1, 2], "sku": "a", "x": np.float32([0.1, 0.2]), "flag": [True, False]})
    frame["time"] = pd.to_datetime(["2025-03-31 23:30", "2025-04-01 00:30"]).tz_localize("Asia/Tokyo")
    for table in (frame, frame.convert_dtypes(), pl.from_pandas(frame), pl.from_pandas(frame).to_arrow()):
        for where in ("x <= 0.1", "x = 0.1", "flag = True", "flag = 1", "time < 2025-04-01"):
            assert Transactions.from_long(table, where=where).ids == (1,)
    for table in (coded := frame.astype({"x": "category"}), pa.Table.from_pandas(coded)):
        assert Transactions.from_long(table, where="x <= 0.1").ids == (1,)


@pytest.mark.parametrize(
    ("where", "note"),
    [
        ("x = paid", "where='x = paid' also removed rows that are blank in its column"),
        (["x != Void", "sku = a"], "where='x != Void' found no such cell; its column has 'paid', 'void'"),
        (["x != void", "sku = a"], None),
        ("x is not missing", None),
    ],
)
def test_a_condition_that_may_surprise_is_noted(where, note, tmp_path):
    path = store(tmp_path / "data.csv", "order,sku,x\n1,a,paid\n1,b,\n2,a,void\n")
    assert lshfim.read(path, **LONG, where=where).read_info.notes == ((note,) if note else ())


@pytest.mark.parametrize(
    ("where", "words"),
    [
        *((text, "is no condition") for text in ["", "x", "> 1", "x is null", "x in (1, 2)", "x => 1", "1 < x > 2"]),
        *((text, "joins several") for text in ["x > 1 and x < 5", "x = a or x = b", "x is missing or y is missing"]),
        ("x =", "compares with nothing"),
        ("x < tea", "no number, date or time"),
        ("x > __import__('os').getpid()", "no number, date or time"),
        ("x > 1,500", "decimals or thousands"),
        ("x < 01/02/2025", "the day or the month first"),
        ("1 < x < 2025-01-01", "two of a kind"),
        ("x = " + "a" * 3000, "characters"),
        (5, "must be a condition"),
        ([len], "must be a condition"),
    ],
)
def test_a_bad_condition_is_refused_before_the_file_is_opened(where, words):
    with pytest.raises(InputError, match=words):
        lshfim.scan("no such file", where=where)


@pytest.mark.parametrize(
    ("cells", "where", "words"),
    [
        (["1"], "y > 0", "where='y' is not a column. The columns are 'order', 'sku', 'x'"),
        (["1", "two"], "x > 0", "'x' has 'two' in row 3 of .*data, which is no number"),
        (["2025-01-01", "45720"], "x = 2025-01-01", "'45720' in row 3 .* no date.* format the column as dates"),
        (["5", "1.200"], "x > 2", "'1.200' in row 3 .* a decimal point or a decimal comma"),
        (["2,50", "1.000"], "x >= 1.000", "a point that could mark thousands.* Write 1000, or 1.0000"),
        (["1.5", "1,5"], "x > 0", "two ways. It has a decimal point, by '1.5' in row 2 .* '1,5' in row 3"),
        (["01/02/2025", "01/05/2025"], "x < 2025-04-01", "'01/05/2025' in row 3 .* the day first or the month first"),
        (["25/03/01", "25/03/20"], "x < 2025-03-10", "the day first or the year first"),
        (["24/01/15", "24/12/15", "25/01/15"], "x < 2025-01-01", "the day first or the year first"),
        (["13/01/2025", "01/13/2025"], "x < 2025-04-01", "two ways"),
        (["France", "Spain"], "x = france", "No row meets where='x = france'. Its column has 'France', 'Spain'."),
        (["1", "5"], ["x > 0", "x > 9"], "No row meets where='x > 9'. Its"),
        (["1", "5"], ["x > 2", "x < 2"], r"No row meets where='x < 2' among those that meet where=\['x > 2'\]"),
    ],
)
def test_the_error_names_the_cell_or_the_condition(cells, where, words, tmp_path):
    with pytest.raises(InputError, match=words):
        kept(cells, where, tmp_path)


def test_a_cell_that_is_no_number_may_be_removed_or_declared_missing(tmp_path):
    for where in (["x > 0", "x != void"], ["x != void", "x > 0"]):
        assert kept(["1", "void"], where, tmp_path) == ["1"]
    _, message = outcome(kept, ["1", "n/a"], "x > 0", tmp_path)
    assert kept(["1", "n/a"], "x > 0", tmp_path, **first_advice(message)) == ["1"]
    path = store(tmp_path / "total.csv", "order,sku,x / 1,a,2 / 1,b,3 / ,,Total")
    assert rows_of(lshfim.read(path, **LONG, where="x > 0")) == [{"a", "b"}]


OTHER_LAYOUTS = {
    "one-hot": ([["shop", "tea", "jam"], ["N", 1, 0], ["S", 1, 1], ["N", 1, 1]], {}, [{"tea"}, {"tea", "jam"}]),
    "quantities": (
        [["tea", "shop", "jam"], [2, "N", 0], [1, "S", 1], [3, "N", 4]], {"layout": "quantities"},
        [{"tea"}, {"tea", "jam"}],
    ),
    "categorical": (
        [["shop", "size"], ["N", "L"], ["S", "M"]], {"layout": "categorical"}, [{"shop=N", "size=L"}],
    ),
    "padded baskets": (
        [["shop", "Item 1", "Item 2"], ["N", "tea", None], ["S", "oil", "tea"], ["N", "jam", "tea"]], {},
        [{"tea"}, {"tea", "jam"}],
    ),
    "items in cells": (
        [["shop", "items"], ["N", "tea|jam"], ["S", "oil"]], {"item": "items", "item_sep": "|"}, [{"tea", "jam"}],
    ),
    "bins of the kept rows": (
        [["shop", "age"], ["N", 1], ["N", 3], ["S", 90]], {"bins": {"age": 2}, "item": "age"},
        [{"age=[1, 3)"}, {"age=[3, 3]"}],
    ),
}  # fmt: skip


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "jsonl"])
@pytest.mark.parametrize("name", OTHER_LAYOUTS)
def test_each_layout_takes_it(name, format, tmp_path):
    rows, options, expected = OTHER_LAYOUTS[name]
    scanned = lshfim.scan(store(tmp_path / f"data.{format}", FORMATS[format](rows)), **options, where="shop = N")
    assert rows_of(scanned.read()) == expected
    in_passes = lshfim.mine(scanned, min_count=1, memory_limit=None if format == "xlsx" else "64M")
    assert in_passes.to_dict() == brute_force(expected, min_count=1)


def test_the_column_of_a_condition_may_be_an_item_a_key_or_a_folder(tmp_path):
    onehot = store(tmp_path / "onehot.csv", "tea,jam / 1,0 / 0,1 / 1,1")
    assert rows_of(lshfim.read(onehot, where="jam = 1")) == [{"jam"}, {"tea", "jam"}]
    arff = "@relation r / @attribute shop {N,S} / @attribute tea {0,1} / @attribute jam {0,1} / @data / N,1,1 / S,1,0"
    assert rows_of(lshfim.read(store(tmp_path / "a.arff", arff), where=["shop = N", "tea = 1"])) == [{"tea", "jam"}]
    for format in ("csv", "parquet"):
        for shop, rows in {"N": [[1, "a"], [1, "post"], [2, "b"]], "S": [[1, "c"]]}.items():
            store(tmp_path / format / f"shop={shop}" / "part", FORMATS[format]([["order", "sku"], *rows]))
        data = lshfim.read(tmp_path / format, **LONG, where=["shop = N", "sku != post", "order < 2"])
        assert list(data) == [("a",)]


@pytest.mark.parametrize("memory_limit", [None, "8M"])
def test_a_late_cell_decides_the_style_of_the_whole_column(memory_limit, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 1000)
    lines = (f"{i // 2},{'ab'[i % 2]},0{1 + i // 2 % 2}/03/2025" for i in range(60_000))
    path = store(tmp_path / "data.csv", " / ".join(["order,sku,day", *lines, "x,c,13/01/2025"]))
    result = lshfim.mine(lshfim.scan(path, **LONG, where="day < 2025-03-02"), min_count=1, memory_limit=memory_limit)
    assert sorted(result) == [(("a",), 15_000), (("a", "b"), 15_000), (("b",), 15_000), (("c",), 1)]


def test_in_passes_only_all_the_chunks_can_be_empty(tmp_path):
    paths = [store(tmp_path / f"{n}.csv", f"order,sku,x / {n},a,{n}") for n in (1, 2)]
    assert list(lshfim.mine_chunks([lshfim.scan(path, **LONG, where="x > 1") for path in paths], min_count=1)) == [
        (("a",), 1)
    ]
    scans = [lshfim.scan(path, **LONG, where="x > 2") for path in paths]
    for mine in (lambda: lshfim.mine_chunks(scans, 0.5), lambda: lshfim.mine(scans[0], 0.5, memory_limit="64M")):
        with pytest.raises(InputError, match=re.escape("No row meets where='x > 2'")):
            mine()


@pytest.mark.parametrize(
    ("cells", "where"),
    [
        ([1.89e22, 1e22], "x >= 1.89e+22"),
        (["2.1.10", "2.1.x"], "x = `2.1.10`"),
        (np.array([2 * 10**9, 10**9], "m8[ns]"), "x > 1.5"),
        (np.ma.masked_equal([5, 7], 5), "x is missing"),
    ],
)
def test_large_floats_versions_durations_and_masks(cells, where):
    assert lshfim.Transactions.from_long({"order": [1, 2], "sku": ["a", "b"], "x": cells}, where=where).ids == (1,)
