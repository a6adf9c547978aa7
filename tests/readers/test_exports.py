"""A sales export's other columns: money, customers, names, groups and a catalog; and a list of item columns."""

import datetime
import pickle

import pandas as pd
import polars as pl
import pytest
from helpers.advice import first_advice, outcome
from helpers.baskets import rows_of
from helpers.brute_force import brute_force
from helpers.saving import FORMATS, as_arrow, as_csv, as_parquet, as_xlsx, store

import lshfim
from lshfim import InputError, Transactions
from lshfim._readers import source

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error")]

SALES = [
    ["Order", "Sku", "Qty", "Price", "Card", "Title", "Aisle"],
    [1, 20, 2, 1.5, 77, "Tea", "drinks"],
    [1, 10, 1, 1200.25, None, "Urn", None],
    [2, 20, 1, 1.5, None, "Tea (old)", "drinks"],
    [3, 30, -1, 2.0, 88, "Jam", "spreads"],
    [1, 20, 1, 1.25, 77, "Tea", "hot"],
    [4, 30, 3, 2.0, 77, None, "spreads"],
    [4, 20, 1, 1.5, 77, "Tea", "drinks"],
]
LONG = {"transaction": "Order", "item": "Sku"}
ALL = LONG | {"where": "Qty > 0", "value": ["Qty", "Price"], "customer": "Card", "name": "Title", "group": "Aisle"}
CATALOG = [["Aisle", "sku", "Title"], ["drinks", 20, "Tea"], ["spreads", 30, None], [None, 10, "Urn"], ["x", 99, "y"]]


def facts(data):
    return list(data), data.ids, data.labels, data.customers, data.groups, data.item_values.tolist()


EXPECTED = (
    [("Tea (20)", "Urn (10)"), ("Tea (20)",), ("30", "Tea (20)")],
    (1, 2, 4),
    ("30", "Tea (20)", "Urn (10)"),
    (77, None, 77),
    ("spreads", "drinks", None),
    [6, 7.25, 1200.25],
)
TABLES = {
    "pandas": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]),
    "nullable pandas": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).convert_dtypes(),
    "polars": lambda rows: pl.from_arrow(as_arrow(rows)),
    "arrow": as_arrow,
    "dict": lambda rows: as_arrow(rows).to_pydict(),
}


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_gives_the_same(format, tmp_path):
    path = store(tmp_path / f"sales.{format}", FORMATS[format](SALES))
    assert facts(lshfim.read(path, **ALL)) == EXPECTED
    catalog = store(tmp_path / f"catalog.{format}", FORMATS[format](CATALOG))
    assert facts(lshfim.read(path, **ALL, catalog=catalog)) == EXPECTED


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_in_memory_gives_the_same(kind, tmp_path):
    for catalog in (None, TABLES[kind](CATALOG), store(tmp_path / "catalog.csv", as_csv(CATALOG))):
        assert facts(Transactions.from_long(TABLES[kind](SALES), **ALL, catalog=catalog)) == EXPECTED


def test_a_folder_of_parts_in_small_batches_gives_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 20)
    store(tmp_path / "a.csv", as_csv(SALES[:3] + SALES[:1] + SALES[3:4]))
    store(tmp_path / "b.csv", as_csv([row[::-1] for row in SALES[:1] + SALES[4:6]]))
    store(tmp_path / "c.csv", "")
    store(tmp_path / "d.parquet", as_parquet(SALES[:1] + SALES[6:]))
    assert facts(lshfim.read(tmp_path, **ALL)) == EXPECTED


def test_quoted_cells_in_small_batches_give_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 20)
    quoted = [[None if cell is None else f"'{cell}'" for cell in row] for row in SALES]
    assert facts(lshfim.read(store(tmp_path / "sales.csv", as_csv(quoted)), **ALL)) == EXPECTED


@pytest.mark.parametrize("content", ["", as_csv(SALES[:1])])
def test_an_empty_export_still_has_money_and_customers(content, tmp_path):
    data = pickle.loads(pickle.dumps(lshfim.read(store(tmp_path / "sales.csv", content), **ALL)))
    assert (len(data), *facts(data)[3:]) == (0, (), (), [])
    assert len(lshfim.mine(data, min_count=1).assess(data).sorted(["customers", "extra_value"])) == 0


def test_indexing_and_pickling_keep_it_all():
    data = Transactions.from_long(as_arrow(SALES), **ALL)
    for copy in (Transactions(data), data[:], pickle.loads(pickle.dumps(data))):
        assert facts(copy) == EXPECTED
    for part in (data[[2, 1, 2]], pickle.loads(pickle.dumps(data[::-1]))[[0, 1, 0]]):
        assert facts(part)[1:] == ((4, 2, 4), EXPECTED[2], (77, None, 77), EXPECTED[4], [12, 4.5, 0])
    assert facts(data[:0])[3:] == ((), EXPECTED[4], [0, 0, 0])
    plain = Transactions.from_long(as_arrow(SALES), **LONG, where="Qty > 0", name="Title")
    assert (plain.customers, plain.groups, plain.item_values) == (None, None, None)
    assert [each.__getstate__()["version"] for each in (plain, data)] == [3, 3]
    assert Transactions.from_long(as_arrow(SALES), **LONG, where="Qty > 0").__getstate__()["version"] == 2


def test_an_item_is_found_under_another_name_or_none():
    lines = {"order": [1, 1, 2], "sku": [17, "23 (b)", 17]}
    plain, old, new = (
        Transactions.from_long(lines | {"title": titles}, name=titles[0] and "title")
        for titles in ([None] * 3, ["Tea", "Jam (red)", "Tea"], ["Tea bags", None, "Tea bags"])
    )
    for mined in (plain, old, new):
        itemsets = lshfim.mine(mined, min_count=1)
        for data in (old, pickle.loads(pickle.dumps(new))[:]):
            assert list(itemsets.evaluate(data)) == list(itemsets.assess(data)) == list(itemsets)
    with pytest.warns(UserWarning, match=r"has 17 and the result has 'Tea \(17\)'.* read both with name="):
        lshfim.mine(old, min_count=1).evaluate(plain)


@pytest.mark.parametrize("columns", [LONG, {"transaction": 0, "item": 1, "header": True}])
def test_a_part_with_semicolons_and_decimal_commas_after_one_with_commas(columns, tmp_path):
    store(tmp_path / "a.csv", "Order,Sku,Paid\n1,tea,2\n1,jam,3\n")
    store(tmp_path / "b.csv", "Order;Sku;Paid\n2;tea;2,50\n2;oil;3,10\n")
    assert list(lshfim.read(tmp_path, **columns)) == [("tea", "jam"), ("tea", "oil")]


def test_a_scan_keeps_its_options_in_a_pickle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store(tmp_path / "catalog.csv", as_csv(CATALOG))
    scanned = lshfim.scan(store(tmp_path / "sales.csv", as_csv(SALES)), **ALL, catalog="catalog.csv")
    monkeypatch.chdir(tmp_path.parent)
    assert facts(pickle.loads(pickle.dumps(scanned)).read()) == EXPECTED


AMOUNTS, DAYS = [1217.14, -13.1, 0.5, 2000.0], [datetime.date(2025, *day) for day in [(3, 2), (3, 31), (2, 5), (4, 1)]]
LOCALES = {
    "plain": (",", ["1217.14", "-13.1", "0.5", "2000"], "%Y-%m-%d"),
    "United States": (",", ["$1,217.14 ", "($13.10)", "$0.50 ", "$2,000.00 "], "%m/%d/%Y %I:%M %p"),
    "accounting": ("\t", [" £1,217.14 ", "-£13.10 ", " £0.50 ", " £2,000 "], "%d-%b-%y"),
    "Germany": (";", ["1.217,14 €", "-13,10 €", "0,50 €", "2.000 €"], "%d.%m.%Y"),
    "France": (";", ["1\u202f217,14", "−13,10", "0,5", "2\u202f000"], "%d/%m/%y %H:%M"),
    "Switzerland": (";", ["CHF 1'217.14", "CHF 13.10-", "CHF 0.50", "CHF 2'000.-"], "%d %B %Y"),
    "Brazil, with commas": (",", ["R$ 1.217,14", "-R$ 13,10", "R$ 0,50", "R$ 2.000,00"], "%d/%m/%Y"),
}


def export(amounts, days):
    return [["Order", "Sku", "Paid", "Day"], *zip([1, 1, 2, 2], "abca", amounts, days, strict=True)]


@pytest.mark.parametrize("locale", [*LOCALES, "stored"])
def test_money_and_dates_however_they_were_saved(locale, tmp_path):
    if locale == "stored":
        contents = [as_xlsx(export(AMOUNTS, DAYS)), as_parquet(export(AMOUNTS, DAYS))]
    else:
        sep, amounts, form = LOCALES[locale]
        rows = export(amounts, [day.strftime(form) for day in DAYS])
        contents = [as_csv(rows, delimiter=sep), as_xlsx(rows), as_parquet(rows)]
    for content in contents:
        data = lshfim.read(store(tmp_path / "sales", content), **LONG, value="Paid", where="Day < 2025-04-01")
        assert (list(data), data.item_values.tolist()) == ([("a", "b"), ("c",)], AMOUNTS[:3])


def paid(cells, tmp_path, saved=as_csv, **options):
    return lshfim.read(store(tmp_path / "sales", saved(export(cells, "xxxy"))), **LONG, value="Paid", **options)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["1", "2", "free", "3"], "'Paid' has 'free' in row 4 of .*sales, which is no amount"),
        (["1", "1e999", "2", "3"], "'1e999' in row 3"),
        (["1", "2.500", "1.250", "3"], "'2.500' in row 3 .* a decimal point or a decimal comma"),
        (["1,459 €", "1,519 €", "1,459 €", "1,459 €"], "a decimal point or a decimal comma"),
        (["KWD 1", "KWD 2.500", "KWD 1.250", "KWD 3"], "a decimal point or a decimal comma"),
        (["1", "2.50", "1,25", "3"], "two ways"),
        (["$1", "2", "3 €", "4"], r"'\$1' in row 2 .* and '3 €' in row 4 .* two currencies"),
    ],
)
def test_what_is_no_clear_amount_is_an_error_that_names_the_cell(cells, words, tmp_path):
    with pytest.raises(InputError, match=words):
        paid(cells, tmp_path)


@pytest.mark.parametrize("cells", [["$1,200", "$300"], ["300 €", "1.200 €"], ["¥1,200", "¥1,200"], ["Rp1.200"] * 2])
def test_whole_prices_have_thousands_marks(cells, tmp_path):
    data = paid([cells[0], *cells, cells[0]], tmp_path)
    assert 1200 in data.item_values.tolist()
    assert data.read_info.notes[0].endswith("in the column 'Paid' was read as 1200")


def test_the_plainest_column_of_quantities_is_watched(tmp_path):
    path = store(tmp_path / "sales.csv", "Order,Sku,Second Qty,Qty\n1,tea,0,1\n1,jam,0,-1\n")
    assert lshfim.read(path, **LONG).read_info.notes[0].endswith("where='Qty > 0'")


def test_the_ways_out_of_those_errors(tmp_path):
    cells = ["1", "2", "3", "NULL"]
    data = paid(cells, tmp_path, **first_advice(outcome(paid, cells, tmp_path)[1]))
    assert (data.item_values.tolist(), data.read_info.notes) == (
        [1, 2, 3],
        ("1 blank cell in the column 'Paid' counted as 0",),
    )
    for last in ("free", "4 €", "1e999"):
        assert paid(["$1", "$2", "$3", last], tmp_path, where="Day = x").item_values.tolist() == [1, 2, 3]
    assert paid(["1", "2.500", "3", "0.25"], tmp_path, where="Day = x").item_values.tolist() == [1, 2.5, 3]
    for saved in (as_xlsx, as_parquet):
        assert paid([1, 2.125, 1.375, 3], tmp_path, saved).item_values.tolist() == [4, 2.125, 1.375]


def test_values_in_memory():
    table = {"order": [1, 1, 1], "sku": ["a", "b", None], "paid": [None, "1,50 €", "total"]}
    with pytest.warns(UserWarning, match="^1 blank cell in the column 'paid' counted as 0.$"):
        assert Transactions.from_long(table, value="paid").item_values.tolist() == [0, 1.5]
    for cell in (float("inf"), True, 10**400, datetime.date(2025, 1, 1)):
        with pytest.raises(InputError, match="in row 1, which is no amount"):
            Transactions.from_long(table | {"paid": [2, cell, 2]}, value="paid")


def test_cents_add_up_to_cents():
    table = {"order": [i // 2 for i in range(200_000)], "sku": ["a", "b"] * 100_000, "paid": [0.1, 2.99] * 100_000}
    assert Transactions.from_long(table, value="paid").item_values.tolist() == [10_000, 299_000]


def test_a_transaction_has_at_most_one_customer(tmp_path):
    path = store(tmp_path / "sales.csv", "Order,Sku,Card / 1,a,x / 2,a,z / 1,b,y / 1,c,y")
    with pytest.raises(InputError, match=r"The transaction 1 has two customers: 'x', 'y'. .* add the customer's"):
        lshfim.read(path, **LONG, customer="Card")
    assert lshfim.read(path, transaction=["Order", "Card"], item="Sku", customer="Card").customers == ("x", "z", "y")


@pytest.mark.parametrize("options", [{"name": "Kind"}, {"group": "Kind"}, {"where": "Kind is not missing"}])
def test_a_word_for_missing_is_told_in_the_other_fields(options, tmp_path):
    path = store(tmp_path / "sales.csv", "Order,Sku,Kind / 1,a,NULL / 1,b,NULL / 2,c,tea / 2,d,tea")
    advice = first_advice(outcome(lshfim.read, path, **LONG, **options)[1])
    data, message = outcome(lshfim.read, path, **LONG, **options, **advice)
    assert (advice, message, "NULL" in str((data.labels, data.groups))) == ({"na_values": ["NULL"]}, None, False)


def test_a_word_for_no_customer_is_told(tmp_path):
    path = store(tmp_path / "sales.csv", "Order,Sku,Card / 1,a,NULL / 1,b,NULL / 2,a,7")
    data, message = outcome(lshfim.read, path, **LONG, customer="Card")
    assert data.customers == ("NULL", "7")
    assert lshfim.read(path, **LONG, customer="Card", **first_advice(message)).customers == (None, 7)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_the_other_layouts_have_customers_and_a_catalog(format, tmp_path):
    onehot = store(tmp_path / "onehot", FORMATS[format]([["card", "tea", "jam"], [5, 1, 0], [None, 1, 1], [5, 0, 1]]))
    data = lshfim.read(onehot, customer="card", group="kind", catalog={"it": ["jam", "tea"], "kind": ["j", "t"]})
    assert (data.labels, data.customers, data.groups) == (("jam", "tea"), (5, None, 5), ("j", "t"))
    catalog = store(tmp_path / "catalog", FORMATS[format]([["id", "title"], [2, "Apple"], [1, "Pear"]]))
    named = lshfim.read(store(tmp_path / "baskets.dat", "1 2 / 3 1"), name="title", catalog=catalog)
    assert list(named) == [("Pear (1)", "Apple (2)"), ("3", "Pear (1)")]
    assert named.read_info.notes == ("the catalog does not describe 1 of the 3 items: 3",)


def test_a_tie_of_names_does_not_depend_on_the_order_of_the_rows():
    for titles in (["b", "a", " ", " "], [" ", " ", "a", "b"]):
        assert Transactions.from_long({"order": [1] * 4, "sku": [7] * 4, "t": titles}, name="t").labels == ("a (7)",)


def test_a_catalog_whose_items_have_another_name(tmp_path):
    catalog = store(tmp_path / "catalog.csv", as_csv([["Aisle", "Code", "Title"], *CATALOG[1:]]))
    with pytest.raises(InputError, match="the same name as the data's"):
        Transactions.from_long(as_arrow(SALES), **ALL, catalog=catalog)
    assert facts(Transactions.from_long(as_arrow(SALES), **ALL, catalog=lshfim.scan(catalog, item="Code"))) == EXPECTED


def test_a_catalog_takes_the_options_of_a_scan(tmp_path):
    catalog = store(tmp_path / "catalog.xlsx", as_xlsx(CATALOG, Old=[CATALOG[0], ["a", 20, "b"]]))
    path = store(tmp_path / "sales.csv", as_csv(SALES))
    assert facts(lshfim.read(path, **ALL, catalog=lshfim.scan(catalog, sheet="Sheet"))) == EXPECTED


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"catalog": {"Sku": [20]}}, "Pass name= or group= too"),
        ({"name": "Title", "catalog": {"Code": [20], "Title": ["a"]}}, "In the catalog: item='Sku' is not a column"),
        ({"name": "Label", "catalog": {"Sku": [20]}}, "In the catalog: name='Label' is not a column"),
        ({"name": "Title", "catalog": {"Sku": ["0020"], "Title": ["a"]}}, "describes none .* 10, 20, 30.* '0020'"),
        ({"name": "Title", "catalog": 5}, "In the catalog: Expected a table"),
        ({"customer": ["Card", "Order"]}, "customer must be the name or the position of one column"),
        ({"value": "Cost"}, "value='Cost' is not a column"),
        ({"value": "Price", "item": ["Sku", "Title"]}, "value tells of one item"),
        ({"group": "Aisle", "item_sep": "|"}, "group tells of one item.* Pass a catalog="),
        ({"value": "Price", "layout": "categorical", "item": None}, "value tells of one item"),
        ({"item": []}, "item must be a column"),
    ],
)
def test_bad_options(options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        lshfim.read(store(tmp_path / "sales.csv", as_csv(SALES)), **LONG | options)


@pytest.mark.parametrize("name", ["value", "customer", "name", "group", "catalog"])
def test_mining_in_passes_refuses_the_rest_by_name(name, tmp_path):
    options = {"name": "Title", "catalog": pd.DataFrame()} if name == "catalog" else {name: ALL[name]}
    scanned = lshfim.scan(store(tmp_path / "sales.csv", as_csv(SALES)), **LONG, **options)
    for mine in (
        lambda: lshfim.mine(scanned, 0.5, memory_limit="64M"),
        lambda: lshfim.mine_chunks([scanned, scanned], 0.5),
        lambda: lshfim.mine_chunks(lambda: [scanned], 0.5),
    ):
        with pytest.raises(InputError, match=f"cannot take {name}\\."):
            mine()


VISITS = [["visit", "dx1", "age", "dx2"], [1, "flu", 30, "cough"], [2, "gout", 40, "flu"], [1, "flu", 30, None]]
FLAGS = [["who", "tea", "height", "jam"], ["ann", 1, 1.6, 0], ["bo", 1, 1.8, 1]]
LISTED = {
    "long": (VISITS, {"transaction": "visit", "item": ["dx2", "dx1"]}, [{"flu", "cough"}, {"gout", "flu"}]),
    "baskets": (VISITS, {"item": ["dx1", "dx2"]}, [{"flu", "cough"}, {"gout", "flu"}, {"flu"}]),
    "categorical": (VISITS[:3], {"layout": "categorical", "item": ["age"]}, [{"age=30"}, {"age=40"}]),
    "one-hot": (FLAGS, {"layout": "onehot", "item": ["tea", "jam"]}, [{"tea"}, {"tea", "jam"}]),
    "flags": (FLAGS, {"transaction": "who", "item": ["tea", "jam"]}, [{"tea"}, {"tea", "jam"}]),
    "quantities": (FLAGS, {"layout": "quantities", "item": (2, 3)}, [{"height"}, {"height", "jam"}]),
}


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "jsonl"])
@pytest.mark.parametrize("name", LISTED)
def test_a_list_of_item_columns(name, format, tmp_path):
    rows, options, expected = LISTED[name]
    scanned = lshfim.scan(store(tmp_path / f"data.{format}", FORMATS[format](rows)), **options)
    assert rows_of(scanned.read()) == expected
    in_passes = lshfim.mine(scanned, min_count=1, memory_limit=None if format == "xlsx" else "64M")
    assert in_passes.to_dict() == brute_force(expected, min_count=1)


@pytest.mark.parametrize("kind", TABLES)
def test_a_list_of_item_columns_in_memory(kind):
    data = Transactions.from_long(TABLES[kind](VISITS), "visit", ["dx1", "dx2"], customer="age")
    assert (list(data), data.labels, data.customers) == (
        [("flu", "cough"), ("gout", "flu")],
        ("cough", "flu", "gout"),
        (30, 40),
    )
    lists = TABLES[kind]([["order", "tags", "sku"], [1, ["a", "b"], "a"], [2, [], "c"], [1, ["c"], None]])
    assert list(Transactions.from_long(lists, item=["tags", "sku"])) == [("a", "b", "c"), ("c",)]


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(("name", "n_before"), [("Quantity", 0), ("order_qty", 1100), ("Menge", 0)])
def test_returns_are_noted_with_the_condition_that_removes_them(name, n_before, format, tmp_path):
    rows = [["Order", "Sku", name], *([i // 2, "ab"[i % 2], 1] for i in range(n_before + 2)), [0, "c", -2], [0, "d", 0]]
    path = store(tmp_path / "sales", FORMATS[format](rows))
    assert f"pass where='{name} > 0'" in lshfim.read(path, **LONG).read_info.notes[-1]
    assert f"pass where=['Sku != c', '{name} > 0']" in lshfim.read(path, **LONG, where="Sku != c").read_info.notes[-1]
    for where in (f"{name} > 0", ["Sku != c", "Sku != d"]):
        data = lshfim.read(path, **LONG, where=where)
        assert (data.labels, "returns" in str(data.read_info.notes)) == (("a", "b"), False)
