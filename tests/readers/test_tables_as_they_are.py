"""How `mine_segments` reads a table's columns, its target and its weights, from memory and from files."""

import datetime
import gzip
import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim._readers import tables

N_ROWS = 1200
EVERYTHING = {"alpha": None, "distinct": False, "max_conditions": 1, "top_k": 1000, "min_size": 1}
QUIET = pytest.mark.filterwarnings("ignore:The columns? .* the target away")


def orders():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "order_id": random.permutation(N_ROWS) + 5000,
            "comment": [f"a remark, number {i}" for i in range(N_ROWS)],
            "currency": "EUR",
            "shop": random.choice(["north", "south", "a < b", None], N_ROWS),
            "store_id": random.choice([3, 17, 250], N_ROWS),
            "placed": pd.Timestamp("2025-01-01") + pd.to_timedelta(random.integers(0, 365 * 24, N_ROWS), "h"),
            "kilos": np.where(random.random(N_ROWS) < 0.1, np.nan, random.lognormal(size=N_ROWS).round(2)),
            "boxes": pd.array(random.choice([1, 2, 3, None], N_ROWS), "Int64"),
            "is_gift": random.random(N_ROWS) < 0.3,
        }
    )
    is_slow = (frame["placed"] >= "2025-10-01") & (frame["store_id"] == 17)
    return frame.assign(days=random.poisson(3 + 5 * is_slow + 4 * frame["kilos"].isna()))


def saved(write, suffix):
    def save(frame, folder):
        write(frame, path := folder / f"orders{suffix}")
        return path

    return save


def in_parts(frame, folder):
    frame[:500].to_csv(folder / "a.csv", index=False)
    frame[500:][frame.columns[::-1]].to_csv(folder / "b.csv", index=False)
    return folder


def with_a_title_and_two_headers(frame, path):
    path.write_text("Orders of 2025\n\n" + frame[:700].to_csv(index=False) + frame[700:].to_csv(index=False))


FORMS = {
    "polars": lambda frame, _: pl.from_pandas(frame),
    "lazy polars": lambda frame, _: pl.from_pandas(frame).lazy(),
    "arrow": lambda frame, _: pa.table(frame),
    "arrow-backed pandas": lambda frame, _: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "lists": lambda frame, _: pa.table(frame).to_pydict(),
    "an index": lambda frame, _: frame.set_index("is_gift"),
    "a time zone": lambda frame, _: frame.assign(placed=frame["placed"].dt.tz_localize("Asia/Tokyo")),
    "a zone in arrow": lambda frame, _: pa.table(frame.assign(placed=frame["placed"].dt.tz_localize("Asia/Tokyo"))),
    "dates as text": lambda frame, _: frame.astype({"placed": str}),
    "short floats": lambda frame, _: frame.astype({"kilos": "float32"}),
    "csv": saved(lambda frame, path: frame.to_csv(path, index=False), ".csv.gz"),
    "csv of R": saved(lambda frame, path: frame.fillna({"shop": ""}).to_csv(path, index=False, na_rep="NA"), ".csv"),
    "german csv": saved(
        lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"), ".csv"
    ),
    "joined csv": saved(with_a_title_and_two_headers, ".csv"),
    "folder": in_parts,
    "parquet": saved(lambda frame, path: frame.to_parquet(path, row_group_size=500), ".parquet"),
    "feather": saved(lambda frame, path: frame.to_feather(path), ".feather"),
    "jsonl": saved(lambda frame, path: frame.to_json(path, orient="records", lines=True, date_format="iso"), ".jsonl"),
    "xlsx": saved(lambda frame, path: frame.to_excel(path, index=False), ".xlsx"),
}


def lowered(segments):
    return [(str(segment.conditions).lower(), segment.size, round(segment.score, 9)) for segment in segments]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_segments(form, tmp_path):
    table, expected = FORMS[form](orders(), tmp_path), lshfim.mine_segments(orders(), "days")
    assert expected["conditions"].tolist() == [("store_id = 17", "placed >= 2025-10-01"), ("kilos is missing",)]
    found = lshfim.mine_segments(table, "days")
    assert list(found) == list(expected) == list(expected.evaluate(table, "days"))
    assert "Left out as ids or free text: 'order_id', 'comment'.\nLeft out as constant: 'currency'." in repr(found)
    assert lowered(lshfim.mine_segments(table, "days", **EVERYTHING)) == lowered(
        lshfim.mine_segments(orders(), "days", **EVERYTHING)
    )


@pytest.mark.parametrize("form", ["csv", "german csv", "parquet"])
def test_each_condition_picks_its_rows_as_where(form, tmp_path):
    path = FORMS[form](orders(), tmp_path)
    found = lshfim.mine_segments(path, "days", **EVERYTHING)
    assert len(found) > 25
    for segment in found[::3]:
        assert len(lshfim.read(path, layout="categorical", item="currency", where=segment.conditions)) == segment.size


AWKWARD = st.text("01.5-/: a'\"`<=>,;é\n", max_size=8) | st.sampled_from(
    ["is missing", "x is missing", "a and b = c", "True", "true", "wahr", "2025-04-01", "01/02/2025", "1,500", "1e3"]
)


@QUIET
@given(AWKWARD, st.lists(AWKWARD, min_size=2, max_size=5), st.sampled_from(["high", "low"]))
def test_any_text_makes_a_condition_that_where_reads_back(name, values, direction):
    table = {name: [*values, "plain", "other", "more", "and more", "the last"] * 2}
    target = np.arange(len(table[name])) % 7
    found = lshfim.mine_segments(table, target, direction=direction, **EVERYTHING)
    assert found.matches(table).sum(axis=0).tolist() == found["size"].tolist()
    long = table | {"order": list(range(len(target))), "sku": ["tea"] * len(target)}
    if all(value.strip() for value in values):
        assert [len(lshfim.Transactions.from_long(long, where=each.conditions)) for each in found] == [*found["size"]]


def conditions(cells, **options):
    """All the conditions that one column gives."""
    table = cells if isinstance(cells, io.IOBase | lshfim.FileSource) else {"x": cells}
    target = "y" if table is cells else np.random.default_rng(0).normal(size=len(cells))
    found = lshfim.mine_segments(table, target, **EVERYTHING | options)
    if isinstance(cells, io.IOBase):
        cells.seek(0)
    return {*found.labels, *lshfim.mine_segments(table, target, direction="low", **EVERYTHING | options).labels}


def as_file(cells, sep=","):
    target = np.random.default_rng(0).normal(size=len(cells)).round(4).astype(str)
    return io.StringIO(f"x{sep}y\n" + "".join(f"{x}{sep}{y}\n" for x, y in zip(cells, target, strict=True)))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([0, 1] * 9, {"x = 0", "x = 1"}),
        ([200, 404, 500] * 9, {"x = 200", "x = 404", "x = 500", "x >= 400", "x < 500"}),
        ([2.5, None] * 9, {"x = 2.5", "x is missing"}),
        (["1", "2", "3"] * 9, {"x = 1", "x = 2", "x = 3"}),
        (["1.9", "1.10"] * 9, {'x = "1.9"', 'x = "1.10"'}),
        (["2.1.10", "2.1.11"] * 9, {"x = `2.1.10`", "x = `2.1.11`"}),
        ([" a", "a ", "b", ""] * 9, {"x = a", "x = b", "x is missing"}),
        (pd.Series([1, 2, 3] * 9, dtype="category"), {"x = 1", "x = 2", "x = 3"}),
        (np.ma.masked_equal([0, 1, -999] * 9, -999), {"x = 0", "x = 1", "x >= 0", "x is missing"}),
        (pd.Series(np.float32([0.4, 0.7] * 9), dtype="category"), {'x = "0.4"', 'x = "0.7"'}),
        (np.array(["2024-01-01", "NaT"] * 9, "M8[D]"), {"x >= 2024-01-01", "x is missing"}),
        (np.array([10**9, 10**10] * 9, "m8[ns]"), {"x = 1", "x = 10"}),
        ([2**60, 2**60 + 1] * 9, {f"x = {2**60}", f"x = {2**60 + 1}"}),
        ([-np.inf, 1, np.inf] * 9, {"x < 1", "x >= 1", "x < 2", "x >= 2", "1 <= x < 2"}),
        ([datetime.date(2025, 1, 20), datetime.date(2025, 2, 7)] * 9, {"x < 2025-02-01", "x >= 2025-02-01"}),
        ([datetime.time(8, 10), datetime.time(8, 40)] * 9, {"x < 08:30", "x >= 08:30"}),
        (np.array(["2025-01-01T10:00:00.25", "2025-01-01T10:00:00.5"] * 9, "M8[ns]"),
         {"x < 2025-01-01 10:00:00.5", "x >= 2025-01-01 10:00:00.5"}),
    ],
)  # fmt: skip
def test_the_conditions_of_a_column_in_memory(cells, expected):
    assert conditions(cells) == expected


@pytest.mark.parametrize(
    ("cells", "sep", "expected"),
    [
        (["007", "012"] * 9, ",", {"x = 007", "x = 012"}),
        (["4.9", "4.10"] * 9, ",", {'x = "4.9"', 'x = "4.10"'}),
        (["192.168.100.100", "192.168.100.101"] * 9, ",", {'x = "192.168.100.100"', 'x = "192.168.100.101"'}),
        (["10/Mar/2025:13:55:36 +0000", "10/Apr/2025:13:55:36 +0000"] * 9, ",", {"x < 2025-04-01", "x >= 2025-04-01"}),
        (["1", "2", "3+"] * 9, ",", {'x = "1"', 'x = "2"', "x = 3+"}),
        (["$5", "$20", "?"] * 9, ",", {"x = 5", "x = 20", "x >= 5", "x is missing"}),
        (["1.125", "2.375"] * 9, ",", {"x = 1.125", "x = 2.375"}),
        (["1,125", "2,375"] * 9, ";", {"x = 1.1250", "x = 2.3750"}),
        (["R1", "R2"] * 9, ",", {"x = R1", "x = R2"}),
        (["NA", "FR"] * 9, ",", {"x = NA", "x = FR"}),
    ],
)
def test_the_conditions_of_a_column_of_text(cells, sep, expected):
    assert conditions(as_file(cells, sep)) == expected


def test_what_was_assumed_of_a_cell_is_said():
    assert "'1.125' in the column 'x' was read as 1.125." in repr(
        lshfim.mine_segments(as_file(["1.125", "2.375"]), "y")
    )
    assert "'NA' counted as missing" in repr(lshfim.mine_segments(as_file(["1", "2", "NA"]), "y"))


@pytest.mark.parametrize(
    ("cells", "words"),
    [(["1", "2", "-"], "'-' in the column 'x' was read as 0. If it means missing, pass na_values=['-']."),
     (["$1", "€2"], "'$1', '€2' in the column 'x' were taken as if in one currency.")],
)  # fmt: skip
def test_a_dash_and_a_second_currency_get_a_note(cells, words):
    assert words in repr(lshfim.mine_segments(as_file(cells), "y"))


@pytest.mark.filterwarnings("error")
def test_codes_among_numbers_get_no_warning():
    assert "x = 7A" in conditions(as_file([*range(40), *(f"{i}A" for i in range(9))] * 2))


@pytest.mark.parametrize("form", ["lists", "arrow", "polars", "parquet", "arrow-backed pandas"])
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_durations_count_in_seconds(form, unit, tmp_path):
    seconds = np.random.default_rng(0).integers(0, 400_000, N_ROWS)
    frame = orders()[["days", "shop"]].assign(waited=seconds)
    frame["days"] += 4 * (seconds > 200_000)
    durations = frame.assign(waited=seconds.astype("m8[s]").astype(f"m8[{unit}]"))
    for table in (durations, FORMS[form](durations, tmp_path)):
        for target in ("days", "waited"):
            found = lshfim.mine_segments(table, target)
            assert list(found) == list(lshfim.mine_segments(frame, target)) != []
            assert "The durations of the column 'waited' count in seconds." in repr(found)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("lines_of_code", np.arange(N_ROWS) * 7),
        ("linesOfCode", np.arange(N_ROWS) * 7),
        ("at", 1_750_000_000 * 10**9 + np.arange(N_ROWS) * 10**9),
        ("price", [f"${i * 3.5:,.2f}" for i in range(N_ROWS)]),
        ("year", np.arange(1900, 2020)),
    ],
)
def test_quantities_that_never_repeat_are_no_ids(name, cells):
    target = np.random.default_rng(0).normal(2 * (np.arange(len(cells)) >= len(cells) / 2))
    assert lshfim.mine_segments({name: cells}, target)[0].conditions[0].startswith(f"{name} >= ")


@pytest.mark.parametrize("as_id", [int, "user {}".format])
def test_a_missing_id_is_still_a_condition(as_id):
    target = np.random.default_rng(0).normal(np.arange(N_ROWS) < 100)
    found = lshfim.mine_segments({"user_id": [None] * 100 + [*map(as_id, range(100, N_ROWS))]}, target)
    assert found["conditions"].tolist() == [("user_id is missing",)]
    assert "Left out as ids or free text, but for being missing: 'user_id'." in repr(found)


def test_being_filled_in_is_a_condition():
    random = np.random.default_rng(0)
    is_filled = np.arange(N_ROWS) % 3 == 0
    found = lshfim.mine_segments({"x": np.where(is_filled, random.random(N_ROWS), np.nan)}, random.normal(is_filled))
    assert [segment[:2] for segment in found] == [(("x >= 0",), 400)]


@pytest.mark.parametrize(
    "spelled", ["{}", "{}.125", "0.{:03}", "-{}.5", "{}e-3", "{}e3", "{:04}", "+{}", "1.{}.5", "{}-"]
)
def test_the_fast_path_for_plain_numbers_changes_nothing(spelled, monkeypatch):
    cells = ["", *map(spelled.format, range(1, 150))] * 4
    fast = lshfim.mine_segments(as_file(cells), "y", **EVERYTHING)
    monkeypatch.setattr(tables, "plain_numbers", lambda texts: None)
    slow = lshfim.mine_segments(as_file(cells), "y", **EVERYTHING)
    assert (repr(fast), lowered(fast)) == (repr(slow), lowered(slow))


def test_a_row_of_totals_gets_a_warning():
    frame = orders()[["shop", "days"]]
    frame.loc[N_ROWS] = ["Total", frame["days"].sum()]
    with pytest.warns(UserWarning, match="If it is a row of totals, leave it out"):
        lshfim.mine_segments(frame, "days")


def test_a_label_may_be_one_of_numpys_integers():
    frame = orders()[["shop", "kilos", "days"]].assign(n=2).set_axis([0, 1, 5, 7], axis=1)
    found = lshfim.mine_segments(frame, frame.columns[2], weight=frame.columns[3])
    assert found[0].conditions == ("1 is missing",)
    assert list(found.evaluate(frame, 5)) == list(found)


def test_a_category_may_reach_min_size_by_fractions():
    found = lshfim.mine_segments({"g": ["a"] * 150 + ["b"] * 450}, np.arange(600) < 100, weight=np.full(600, 0.2))
    assert found["conditions"].tolist() == [("g = a",)]


def test_a_stray_text_among_numbers_gets_a_warning_whose_advice_works():
    cells = [*range(40), "unknown"] * 2
    with pytest.warns(UserWarning, match=r"'unknown' in row 42 .* pass na_values=\['unknown'\]"):
        lshfim.mine_segments(as_file(cells), "y")
    found = lshfim.mine_segments(lshfim.scan(as_file(cells), na_values=["unknown"]), "y", **EVERYTHING)
    assert any("<" in label for label in found.labels)


@pytest.mark.parametrize(
    ("cells", "edges", "expected"),
    [
        (np.float32([0.1, 0.2, 0.7] * 9), [0.7, np.inf], {"x < 0.7", "x >= 0.7"}),
        (["1", "5", "10"] * 9, [6], {"x < 6", "x >= 6"}),
        (pd.to_datetime(["2025-01-05", "2025-03-05"] * 9), ["2025-02-10"], {"x < 2025-02-10", "x >= 2025-02-10"}),
        (["2025-01-05", "2025-03-05"] * 9, [datetime.date(2025, 3, 5)], {"x < 2025-03-05", "x >= 2025-03-05"}),
        (["2025-01-05 09:00", "2025-03-05 15:00"] * 9, ["12:00"], {"x < 12:00", "x >= 12:00"}),
        (list(range(100)), 2, {"x < 50", "x >= 50"}),
    ],
)
def test_bins_cuts_the_column_that_it_names(cells, edges, expected):
    assert conditions(cells, bins={"x": edges}) == expected


@given(st.lists(st.floats(width=32) | st.integers(-50, 50), min_size=2, max_size=60), st.integers(1, 9), st.data())
@QUIET
def test_the_default_cuts_mean_what_they_say(values, bins, data):
    cells = np.array(values, data.draw(st.sampled_from(["f4", "f8"])))
    found = lshfim.mine_segments({"x": cells}, np.arange(len(cells)) % 2, bins=bins, columns="x", **EVERYTHING)
    assert found.matches({"x": cells}).sum(axis=0).tolist() == found["size"].tolist()


def test_the_options_of_read_hold(tmp_path):
    frame = orders()
    path = tmp_path / "orders.txt"
    path.write_bytes(gzip.compress(frame.to_csv(index=False, sep="|", na_rep="-").encode("utf-16")))
    source = lshfim.scan(
        path, sep="|", encoding="utf-16", na_values="-", where="store_id != 3", transaction="boxes", bins={"kilos": [1]}
    )
    kept = frame[frame["store_id"] != 3].drop(columns="boxes")
    expected = lshfim.mine_segments(kept, "days", bins={"kilos": [1]}, **EVERYTHING)
    assert lowered(lshfim.mine_segments(source, "days", **EVERYTHING)) == lowered(expected)
    with pytest.raises(lshfim.InputError, match="customer is for transactions"):
        lshfim.mine_segments(lshfim.scan(path, customer="shop"), "days")


def test_a_file_with_no_header_has_numbered_columns():
    text = "".join(f"{kind},{i % 3},{int(kind == 'p' and i % 5 > 0)}\n" for i, kind in enumerate("peee" * 50))
    found = lshfim.mine_segments(lshfim.scan(io.StringIO(text), header=False), 2)
    assert found["conditions"].tolist() == [("0 = p",)]


def test_a_field_that_only_later_records_have_is_a_column():
    records = [{"app": "ab"[i % 2], "ms": i % 7} for i in range(3000)] + [{"app": "a", "ms": 30, "flag": "new"}] * 40
    text = "\n".join(map(json.dumps, records))
    assert lshfim.mine_segments(io.StringIO(text), "ms")[0].conditions == ("flag = new",)


def test_lists_and_columns_of_one_name_are_left_out(tmp_path):
    frame = orders()[["shop", "days"]].assign(tags=[[1, 2]] * N_ROWS)
    frame.to_parquet(tmp_path / "lists.parquet")
    for table in (frame, tmp_path / "lists.parquet"):
        assert "Left out as empty, or as lists: 'tags'." in repr(lshfim.mine_segments(table, "days"))
    assert "for sharing a name: 'shop', 'shop'" in repr(lshfim.mine_segments(frame[["shop", "shop", "days"]], "days"))


def test_a_column_that_is_asked_for_is_not_taken_for_ids():
    frame = orders().assign(days=lambda frame: frame["days"] + 3 * (frame["order_id"] >= 5600))
    assert lshfim.mine_segments(frame, "days", columns=["order_id"])[0].conditions == ("order_id >= 5600",)


@pytest.mark.parametrize(
    "leak",
    [
        lambda frame: frame["days"] * 24.0,
        lambda frame: np.where((frame["days"] > 6) & (frame["order_id"] % 10 > 0), "timeout", None),
        lambda frame: np.where(frame["days"] > 6, "late", "on time"),
        lambda frame: np.where(frame["days"] > 6, frame["kilos"].fillna(1), np.nan),
    ],
)
def test_a_column_that_gives_the_target_away_gets_a_warning(leak):
    frame = orders().sort_values("days")
    with pytest.warns(UserWarning, match="The column 'leak' gives the target away"):
        lshfim.mine_segments(frame.assign(leak=leak), "days > 6")


@pytest.mark.parametrize(
    "as_target",
    [
        lambda late: late,
        lambda late: late.astype("boolean"),
        lambda late: late.astype(float),
        lambda late: late.map({True: "Yes", False: "no"}),
        lambda late: late.map({True: "late", False: "fine"}),
        lambda late: late.map({True: "late", False: "none"}),
        lambda late: late.astype(int).astype("category"),
    ],
)
def test_flags_may_be_spelled_in_many_ways(as_target):
    frame = orders()
    expected, target = lshfim.mine_segments(frame, "days > 6"), as_target(frame.pop("days") > 6)
    for table, named in ((frame.assign(late=target), "late"), (frame, target), (frame, target.tolist())):
        assert list(lshfim.mine_segments(table, named)) == list(expected) != []


def test_the_rarer_of_two_texts_stays_the_event_on_other_data():
    table = {"app": ["web", "ios", "tv"] * 100, "state": ["ok", "down", "ok"] * 40 + ["ok"] * 180}
    found = lshfim.mine_segments(table, "state")
    assert "the rate of 'state = down' is high" in repr(found)
    assert found.evaluate({"app": ["ios"] * 4, "state": ["down"] * 3 + ["ok"]}, "state")["mean"].tolist() == [0.75]


def test_a_condition_leaves_out_the_rows_that_are_blank_in_its_column():
    frame = orders()
    found = lshfim.mine_segments(frame, "kilos > 1", alpha=None)
    assert found[0].overall == pytest.approx((frame["kilos"].dropna() > 1).mean())
    assert f"Left out for having no target: {frame['kilos'].isna().sum()} rows." in repr(found)
    assert not any("kilos" in label for label in found.labels)
    assert lshfim.mine_segments(frame, "kilos is missing")[0].overall == pytest.approx(frame["kilos"].isna().mean())


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (np.r_[np.inf, np.ones(N_ROWS - 1)], {}, "has the value inf, and so no mean. Make those cells missing"),
        (np.arange(N_ROWS) * 5e-324, {}, "Multiply them"),
        ("days", {"weight": np.full(N_ROWS, 1e308)}, "Divide it"),
        (np.ones(N_ROWS), {}, "is 1 in every row.* Pass a target that varies"),
        ("days > 1000", {}, "'days > 1000' holds in no row.* Its column has values from 0 to"),
        ("shop = North", {}, "Its column has 'a < b', 'north', 'south'"),
        ("kilos >= 0", {}, "every row that has a value.* If a blank means no, pass target='kilos is not missing'"),
        (["days > 3", "kilos > 1"], {}, "one condition such as"),
        ("days > 3 or kilos > 1", {}, "or pass an array of flags"),
        (pl.col("days") > 3, {}, "target must be a column"),
        ([None] * N_ROWS, {}, "No row counts"),
        ("shop", {}, "has the texts 'a < b', 'north', 'south'.* such as target='shop = a < b'"),
        ("placed", {}, "holds dates or times.* target='placed >= 2025-04-01'"),
        ("dyas", {}, "target='dyas' is not a column. The columns are 'order_id'"),
        ("dyas > 3", {}, "'dyas' is not a column"),
        ("days > soon", {}, "The target 'days > soon' orders by 'soon'"),
        ("shop > 3", {}, "The column 'shop' has .* which is no number"),
        (None, {}, "target must be a column"),
        ([1, 2], {}, "target has 2 values. Give one for each of 1,200 rows"),
        (np.ones((N_ROWS, 2)), {}, "target must be one column"),
        (orders()["days"][::-1], {}, "index in another order"),
        ("days", {"weight": -np.ones(N_ROWS)}, "weight has the value -1.* pass numbers of 0 or more"),
        ("days", {"weight": "kilos"}, "weight has a missing value"),
        ("days", {"weight": np.zeros(N_ROWS)}, "No row counts"),
        ("days", {"weight": np.full(N_ROWS, 1e20)}, "Divide it"),
        ("days", {"columns": ["shpo"]}, "columns='shpo' is not a column"),
        ("days", {"columns": []}, "columns must be"),
        ("days", {"bins": {"shop": 3}}, "which is no number"),
        ("days", {"bins": {"placed": [3]}}, "holds dates or times"),
        ("days", {"bins": {"placed": ["01/02/2025"]}}, "dates like '2025-04-01'"),
        ("days", {"bins": {"kilos": [2, 1]}}, "ascending edges"),
        ("days", {"bins": 1000}, "at most 240 ranges"),
        ("days", {"direction": "up"}, "direction must be one of 'high', 'low'"),
        ("days", {"by": "lift"}, "by must be one of"),
        ("days", {"alpha": 0}, "alpha must be"),
        ("days", {"top_k": 0}, "top_k must be"),
        ("days", {"max_conditions": 0}, "max_conditions must be"),
    ],
)
def test_bad_input_gets_a_clear_error(target, options, message):
    with pytest.raises(lshfim.InputError, match=message):
        lshfim.mine_segments(orders(), target, **options)


@pytest.mark.parametrize("table", [{"a": [], "y": []}, io.StringIO("a,y\n"), io.StringIO("")])
def test_a_table_with_no_rows_is_an_error(table):
    with pytest.raises(lshfim.InputError, match="no rows"):
        lshfim.mine_segments(table, "y")


def test_the_table_is_not_changed():
    frame, weights = orders(), np.ones(N_ROWS)
    frame.loc[:9, "kilos"] = np.nan
    before = frame.copy(deep=True)
    lshfim.mine_segments(frame, "kilos", weight=weights, alpha=None)
    pd.testing.assert_frame_equal(frame, before)
    assert (weights == 1).all()


@pytest.mark.parametrize(("cells", "condition"), [(["True", "False"], "x = 1"), (["false", "TRUE"], "x != 1")])
def test_a_target_means_by_an_equality_what_where_does(cells, condition):
    text = "x,y\n" + f"{cells[0]},a\n{cells[1]},b\n" * 50
    assert lshfim.mine_segments(io.StringIO(text), condition)[0][:3] == (("y = a",), 50, 1)
    assert set(lshfim.read(io.StringIO(text), layout="categorical", item=["y"], where=condition)) == {("y=a",)}


def test_the_advice_on_a_dash_keeps_the_users_missing_words():
    text = "x,y\n" + "".join(f"{'-' if i == 3 else i % 40 * 1.5},{i % 2}\n" for i in range(200))
    assert "na_values=['-', 'none']" in repr(
        lshfim.mine_segments(lshfim.scan(io.StringIO(text), na_values=["none"]), "y")
    )


def test_a_code_equals_no_number_in_a_target():
    with pytest.raises(lshfim.InputError, match="holds in no row"):
        lshfim.mine_segments(io.StringIO("x,y\n" + "R1,a\nR2,b\n" * 50), "x = 1")
