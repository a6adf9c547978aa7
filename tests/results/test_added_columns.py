"""A column that is added to a result goes wherever its rows go."""

import csv
import io
import json
import math
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers.baskets import baskets_of
from helpers.kinds import KINDS

import lshfim
from lshfim._cli import main
from lshfim._results.table import Table, table_lines

SHOP = baskets_of("ab*3 a*3 c*2 cd")
ITEMSETS = lshfim.mine(SHOP, min_count=1)
RULES = lshfim.mine([*SHOP, ["e", "f"]], min_count=1).rules(0)
COLUMNS = {
    "margin %": [0.5, -1e-9, math.nan, math.inf, 0.5, 2.0],
    "stock": [7, -3, 2**63 - 1, 0, -(2**63), 12_000],
    "note": ["b", "=1+1", "", 'é,"x"', "b", "a;=2\n<i>"],
}


@pytest.fixture(params=[ITEMSETS, RULES], ids=["itemsets", "rules"])
def plain(request):
    return request.param


@pytest.fixture
def result(plain):
    return plain.with_columns(**COLUMNS)


def saved(result, format):
    result.write(file := io.BytesIO(), format)
    return io.BytesIO(file.getvalue())


def assert_has_rows(part, plain, rows):
    assert list(part) == [plain[row] for row in rows]
    for name, values in COLUMNS.items():
        assert repr(part.measure(name).tolist()) == repr([values[row] for row in rows])
    assert [part.measure(name).dtype for name in COLUMNS] == [np.float64, np.int64, object]


def test_selecting_rows(result, plain):
    assert_has_rows(result, plain, range(6))
    assert_has_rows(result[::-2], plain, [5, 3, 1])
    assert_has_rows(result[[4, 4, 0]][1:], plain, [4, 0])
    assert_has_rows(result[result.measure("note") == "b"], plain, [0, 4])
    assert_has_rows(result[:0], plain, [])
    kept = [list(plain).index(row) for row in plain.filter(exclude="a")]
    assert_has_rows(result.filter(exclude="a"), plain, kept)


def test_sorting(result, plain):
    assert_has_rows(result.sorted("stock"), plain, [2, 5, 0, 3, 1, 4])
    assert_has_rows(result.sorted("stock", descending=False), plain, [4, 1, 3, 0, 5, 2])
    assert_has_rows(result.sorted(["margin %", "stock"]), plain, [3, 5, 0, 4, 1, 2])
    assert_has_rows(result.sorted(["note", "stock"]), plain, [2, 1, 5, 0, 4, 3])
    assert_has_rows(result[1:].sorted("note", descending=True)[:4], plain, [3, 4, 5, 1])
    with pytest.raises(lshfim.InputError, match="'margin %', 'stock', 'note', not 'x'"):
        result.sorted("x")


def test_frames(result, plain):
    tables = (
        result.to_pandas().to_dict("list"),
        result.to_arrow().to_pydict(),
        result.to_polars().to_dict(as_series=False),
    )
    for table in tables:
        assert list(table) == [*plain.to_pandas().columns, *COLUMNS]
        assert repr({name: table[name] for name in COLUMNS}) == repr(COLUMNS)


def test_text_files(result, plain):
    rows = list(csv.DictReader(io.TextIOWrapper(saved(result, "csv"), "utf-8")))
    assert [row["margin %"] for row in rows] == [*map(repr, COLUMNS["margin %"])]
    assert [int(row["stock"]) for row in rows] == COLUMNS["stock"]
    assert [row["note"] for row in rows] == ["b", '"=1+1"', "", 'é,"x"', "b", '"a\\u003b=2\\n<i>"']
    for rows in (json.load(saved(result, "json")), [*map(json.loads, saved(result, "jsonl"))]):
        found = {name: [row[name] for row in rows] for name in COLUMNS}
        assert found == COLUMNS | {"margin %": [0.5, -1e-9, None, None, 0.5, 2.0]}
    for format in ("csv", "json"):
        assert list(lshfim.load(saved(result, format))) == list(plain)
    assert saved(result, "spmf").read() == saved(plain, "spmf").read()


def test_a_workbook(result):
    sheet = openpyxl.load_workbook(saved(result[[0, 1]], "xlsx")).active
    assert [row[-3:] for row in sheet.values] == [tuple(COLUMNS), (0.5, 7, "b"), (-1e-9, -3, "=1+1")]
    assert sheet.cell(3, sheet.max_column).data_type == "s"


@pytest.mark.parametrize("rows", [range(6), [5, 0], []])
def test_parquet_and_pickles_keep_them(result, plain, rows, monkeypatch):
    monkeypatch.setattr(Table, "_WRITTEN_ROWS", 4)
    part = result[list(rows)]
    for back in (lshfim.load(saved(part, "parquet")), pickle.loads(pickle.dumps(part))):
        assert_has_rows(back, plain, rows)
        assert repr(back) == repr(part)


def test_only_a_column_that_the_last_release_would_lose_needs_a_new_format(result, plain):
    for table, versions in [(plain, (1, 2)), (RULES.with_p_values(), (1, 2)), (result, (2, 3))]:
        document = json.loads(pq.read_metadata(saved(table, "parquet")).metadata[b"lshfim"])
        assert (document["version"], table.__getstate__()["version"]) == versions


def test_display(result):
    header, *lines = repr(result).splitlines()[1:]
    assert "margin %" in header
    assert [word for word in lines[5].split() if word[:2] in ("12", "'a")] == ["12,000", "'a;=2\\n<i>'"]
    assert list(table_lines(result)) == [header, *lines]
    assert "<td>12,000</td><td>&#x27;a;=2\\n&lt;i&gt;&#x27;</td>" in result._repr_html_()


def test_evaluate_keeps_the_users_columns_and_drops_statistics(result, plain):
    assert_has_rows(result.evaluate(SHOP[:4] * 2 + [[*"cdef"]]), plain.evaluate(SHOP[:4] * 2 + [[*"cdef"]]), range(6))
    tested = RULES.with_p_values().with_columns(**COLUMNS)
    names = list(tested.to_pandas().columns)
    assert names[-5:] == ["p_value", "p_adjusted", *COLUMNS]
    assert list(lshfim.load(saved(tested, "parquet")).to_pandas().columns) == names
    assert list(tested.evaluate(SHOP).to_pandas().columns) == [*names[:-5], *COLUMNS]


def test_recommending_by_a_column_that_is_replaced():
    rules = RULES.with_columns(gain=np.full(6, 2), note=COLUMNS["note"])
    assert rules.recommend(["b"], by="gain")[0].score == 2
    assert rules.with_columns(gain=[0.5] * 6).recommend(["b"], by="gain")[0].score == 0.5
    with pytest.raises(lshfim.InputError, match="holds text"):
        rules.recommend(["b"], by="note")


def test_nothing_is_shared_with_the_caller(plain):
    values = np.arange(6)
    result = plain.with_columns(x=values)
    values[0] = 9
    assert (result.measure("x")[0], result.measure("x").flags.writeable) == (0, False)
    assert "x" not in plain.to_pandas()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.full(6, 0.5, np.float32), 0.5), (np.ones(6, np.uint8), 1), ([True] * 6, 1), (range(1, 7), 1),
        (np.array([*"abcdef"]), "a"), (pd.Series([*"abcdef"], dtype="category"), "a"), (["a\0"] * 6, "a\0"),
        ([None, 1] * 3, math.nan), ([None, "a"] * 3, ""), (pd.Series([None, "a"] * 3, dtype="string"), ""),
    ],
)  # fmt: skip
def test_other_types_become_one_of_the_three(values, expected):
    assert repr(ITEMSETS.with_columns(x=values).measure("x").item(0)) == repr(expected)


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        *((name, range(6), "is taken") for name in ("count", "support", "itemsets", "antecedents")),
        *((name, range(6), "cannot name a column") for name in ("", "=x", "a,b", 'a"', "a;b", "a\n")),
        ("x", range(5), "has 5 values"),
        ("p_value", [0.5] * 6, "is taken"),
        *(("x", values, "only numbers or only text") for values in (
            1, "abcdef", [1, "a"] * 3, np.ones((6, 1)), [[1], [1, 2]] * 3, [2**63] * 6, [1j] * 6,
            np.ma.masked_equal(range(6), 2),
        )),
    ],
)  # fmt: skip
def test_bad_columns_are_refused(plain, name, values, words):
    with pytest.raises(lshfim.InputError, match=words):
        plain.with_columns(**{name: values})


@pytest.mark.parametrize("values", [[1, 2, 3, 4, 5, 6], [*"abcdef"]])
def test_a_users_value_is_not_taken_for_that_of_assess(plain, values):
    result = plain.with_columns(value=values, self=values)
    for kept in (result, result.evaluate(SHOP), lshfim.load(saved(result, "parquet"))):
        assert kept.measure("value").tolist() == kept.measure("self").tolist() == values
    with pytest.raises(lshfim.InputError, match="name of your column 'value'"):
        result.assess(SHOP)
    with pytest.raises(lshfim.InputError, match="'value' is taken"):
        plain.assess(SHOP).with_columns(value=values)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_result_keeps_them(kind):
    plain = KINDS[kind]()[:2]
    result = pickle.loads(pickle.dumps(plain.with_columns(cost=[1.5, 2], owner=["z", "=a"])))
    for frame in (result.to_pandas(), result[::-1].to_pandas()[::-1], pd.read_parquet(saved(result, "parquet"))):
        assert frame[["cost", "owner"]].to_dict("list") == {"cost": [1.5, 2], "owner": ["z", "=a"]}
    assert list(result) == list(plain)
    assert "=a" in repr(result)


def test_rows_in_the_users_own_order_are_printed_in_it():
    itemsets = lshfim.mine([range(5)], 1)
    assert "The top 10 by count" in repr(itemsets[itemsets.counts > 0])
    assert "The first 10" in repr(itemsets[np.arange(31)[::-1]])


def test_a_users_numbers_keep_their_digits_where_people_read_them():
    result = ITEMSETS[:2].with_columns(value=[0.001, 123456.78], id=[12345678901234567, 7])
    assert [line.split()[2] for line in repr(result).splitlines()[2:]] == ["0.001", "123,457"]
    assert [row[-1] for row in openpyxl.load_workbook(saved(result, "xlsx")).active.values] == [
        "id",
        "12345678901234567",
        7,
    ]


def test_no_values_are_no_text():
    assert RULES[:0].with_columns(gain=[]).recommend(["a"], by="gain") == []


def test_the_command_sorts_by_a_users_value(tmp_path, capsys):
    ITEMSETS.with_columns(value=range(6)).write(tmp_path / "saved.parquet")
    (tmp_path / "new.txt").write_text("a b\nc d\n")
    assert main(["evaluate", str(tmp_path / "saved.parquet"), str(tmp_path / "new.txt"), "--sort", "value"]) == 0
    assert [line[-1] for line in capsys.readouterr().out.splitlines()[1:]] == [*"543210"]
