"""Data in memory that is easy to misread."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
from helpers.advice import outcome
from helpers.baskets import rows_of
from helpers.processes import python

import lshfim
from lshfim import InputError, Transactions

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error")]

SALES = pd.DataFrame({"order": [7, 7, 9, 7], "sku": ["tea", "jam", "tea", "tea"]})
BASKETS = [{"tea", "jam"}, {"tea"}]
FLAGS = pd.DataFrame({"tea": [1, 1], "jam": [1, 0]}, pd.Index([7, 9], name="order"))


@pytest.mark.parametrize("dtype", [object, "string", "category", "string[pyarrow]"])
@pytest.mark.parametrize(
    "gather",
    [lambda groups: groups.unique(), lambda groups: groups.apply(list), lambda groups: groups.unique().reset_index()],
)
def test_grouped_baskets(dtype, gather):
    data = Transactions(gather(SALES.astype({"sku": dtype}).groupby("order")["sku"]))
    assert (rows_of(data), data.ids) == (BASKETS, (7, 9))


@pytest.mark.parametrize(
    ("make", "words", "labels"),
    [
        (lambda: Transactions([["tea", "jam"], ["tea", "nan"]]), "'nan' only ever ends rows", ("jam", "nan", "tea")),
        (lambda: Transactions(np.array([["tea", "jam"], ["tea", "None"]])), "'None' only ever", ("None", "jam", "tea")),
        (lambda: Transactions([["tea", "jam"], ["tea", ""]]), "''", ("", "jam", "tea")),
        (lambda: Transactions([["", "jam"], ["tea"]]), "empty text", ("", "jam", "tea")),
        (lambda: Transactions([["tea", " jam"], ["jam", " tea"]]), "outer spaces", (" jam", " tea", "jam", "tea")),
        (lambda: Transactions(pl.Series([["tea\n"], ["tea"]])), "outer spaces", ("tea", "tea\n")),
        (lambda: Transactions(pd.DataFrame({" a": [1], "a": [1]})), "outer spaces", (" a", "a")),
        (
            lambda: Transactions.from_long({"order": [1, 2], "sku": ["tea,jam", "tea"]}), "split(',')",
            ("tea", "tea,jam"),
        ),
        (lambda: Transactions.from_long({"order": [1, 2], "sku": ["['a']", "['b']"]}), "Brackets", ("['a']", "['b']")),
        (lambda: Transactions([["['a'", "'b']"], ["['b'", "'a']"]]), "Brackets", ("'a']", "'b']", "['a'", "['b'")),
        (lambda: Transactions(FLAGS.astype("Int64").to_numpy(object)), "from_onehot", (0, 1)),
        (lambda: Transactions(list(FLAGS.to_numpy())), "from_onehot", (0, 1)),
        (lambda: Transactions(list(np.eye(3))), "from_onehot", (0, 1)),
        (lambda: Transactions([[i, -1, -2 - i % 2] for i in range(10)]), "no other row has", tuple(range(-3, 10))),
    ],
)  # fmt: skip
def test_a_likely_misread_is_told_and_the_labels_stay(make, words, labels):
    data, message = outcome(make)
    assert (words in message, data.labels) == (True, labels)


def test_the_advice_for_padded_numbers_works():
    table = pd.DataFrame([[3, 5, 8], [5, np.nan, np.nan], [8, 3, np.nan]])
    for given, advised in ((table, "table.to_numpy().tolist()"), (table.to_numpy(), "table.tolist()")):
        _, message = outcome(Transactions, given)
        assert message.split("`")[1] == advised
        assert rows_of(Transactions(eval(advised, {"table": given}))) == [{3, 5, 8}, {5}, {8, 3}]


@pytest.mark.parametrize("make", [lambda frame: frame, pa.table], ids=["pandas", "arrow"])
def test_an_index_is_a_key_and_no_item(make):
    for data in (
        Transactions.from_long(make(SALES.set_index("order"))),
        Transactions.from_long(make(SALES.assign(x=1).set_index(["order", "sku"]))),
        Transactions(make(FLAGS)),
        Transactions.from_onehot(make(FLAGS.rename_axis(None)), ["tea", "jam"]),
    ):
        assert (rows_of(data), data.ids) == (BASKETS, (7, 9))
    assert Transactions.from_categorical(make(FLAGS)).labels == ("jam=0", "jam=1", "tea=1")
    assert Transactions(make(FLAGS.assign(day=[1, 2]).set_index("day", append=True))).ids == ((7, 1), (9, 2))


def test_ids_are_a_copy_and_none_without_a_key():
    keys = np.array([7, 9])
    data = Transactions(pd.DataFrame({"tea": [1, 1]}, pd.Index(keys, copy=False)))
    keys[:] = 0
    assert (data.ids, Transactions([[1]]).ids, Transactions(pl.DataFrame({"tea": [1]})).ids) == ((7, 9), None, None)
    assert rows_of(Transactions.from_long(SALES.set_index("order")["sku"])) == BASKETS


COLUMNS = SALES.to_dict("list")


@pytest.mark.parametrize(
    "make",
    [
        lambda: pa.table(pl.DataFrame(COLUMNS)),
        lambda: pa.table(pl.DataFrame(COLUMNS).cast({"sku": pl.Categorical})),
        lambda: pl.DataFrame(COLUMNS).cast({"order": pl.Int128}),
        lambda: pl.DataFrame(COLUMNS).lazy(),
        lambda: pyarrow.dataset.dataset(pa.table(COLUMNS)),
        lambda: pyarrow.dataset.dataset(pa.table(COLUMNS)).scanner(),
        lambda: pa.table(COLUMNS).to_reader(1),
        lambda: {"order": pa.array([7, 7, 9, 9]), "sku": pa.array(["tea", "jam", "tea", None])},
        lambda: {"order": pl.Series([7, 7, 9, 9]), "sku": pd.Series(["tea", "jam", "tea", None])},
        lambda: {"order": [7, 9, 7], "sku": [["tea"], ["tea"], ["jam"]]},
        lambda: pa.table({"order": [7.0, 7.0, 9.0, np.nan], "sku": ["tea", "jam", "tea", None]}),
    ],
)
def test_long_tables_of_other_libraries(make):
    data = Transactions.from_long(make())
    assert (rows_of(data), data.ids, set(map(type, data.labels))) == (BASKETS, (7, 9), {str})


def test_other_columns_of_polars_and_arrow():
    assert rows_of(Transactions(pl.DataFrame({"^a$": [1, 0], "*": [1, None]}))) == [{"^a$", "*"}, set()]
    assert rows_of(Transactions.from_long(pl.DataFrame({"^a$": ["x", "x"], "*": ["a", "b"]}), "^a$", "*")) == [
        {"a", "b"}
    ]
    assert rows_of(Transactions(pl.DataFrame({"a": [1, 0]}, {"a": pl.Int128}))) == [{"a"}, set()]
    assert rows_of(Transactions(pl.Series([[2**100, 1], [1]], dtype=pl.List(pl.Int128)))) == [{2**100, 1}, {1}]
    assert rows_of(Transactions(pa.table(pl.DataFrame({"items": [["tea", "jam"], ["tea"]]})))) == BASKETS
    assert rows_of(Transactions([pa.array(["tea", "jam"]), pa.array(["tea", None])])) == BASKETS
    tuples = {"order": [1, 1, 2], "sku": [("tea", 1), ("jam", 2), ("tea", 1)]}
    assert Transactions.from_long(tuples).labels == (("jam", 2), ("tea", 1))


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, pd.DataFrame, dict])
@pytest.mark.parametrize("kind", ["datetime64[ns]", "timedelta64[ns]"])
def test_times_a_nanosecond_apart_differ(make, kind):
    table = make({"order": np.array([1, 2, 1], kind), "sku": np.array([5, 6, 7])})
    data = Transactions.from_long(table)
    assert (rows_of(data), len(set(data.ids))) == ([{5, 7}, {6}], 2)
    assert len(Transactions.from_long(table, "sku", "order").labels) == 2


def test_whole_times_stay_pythons_own():
    table = pl.DataFrame({"order": np.array(["2024-01-02"], "datetime64[ns]"), "sku": [1]})
    assert Transactions.from_long(table).ids == (datetime.datetime(2024, 1, 2),)


def test_a_chunk_is_refused_as_it_is_by_mine():
    with pytest.raises(InputError, match="from_long"):
        lshfim.mine_chunks([SALES], 0.5)


@pytest.mark.slow
def test_a_disabled_progress_bar(monkeypatch):
    monkeypatch.setenv("TQDM_DISABLE", "1")
    done = python("import lshfim; print(len(lshfim.mine([[1, 2]], 1, progress=True)))")
    assert (done.stdout, done.stderr) == ("3\n", "")


@pytest.mark.slow
def test_the_checksum_of_a_pass_is_the_same_in_every_process(monkeypatch):
    code = """if True:
        import datetime
        from lshfim._mining.chunked.tallies import Tally
        from lshfim._data.lists import code_baskets
        from lshfim._kernels.base import Run
        tally = Tally()
        tally.add(code_baskets([["tea", b"jam", 1.5, datetime.date(2024, 1, 2)]], Run()), Run())
        print(tally.checksum)
    """
    checksums = set()
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        checksums.add(int(python(code).stdout))
    assert len(checksums) == 1


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_key_among_flags_is_named_before_quantities_are_offered(frame):
    with pytest.raises(InputError, match=r"'order' names the rows, leave it out first.*table > 0"):
        Transactions(frame({"order": [1, 2, 3], "tea": [1, 0, 1]}))


@pytest.mark.parametrize("printed", ['["tea"]', "{tea,jam}"])
def test_one_printed_list_is_told(printed):
    assert "make real lists" in outcome(Transactions, [[printed], ["jam"], ["rice"]])[1]


def test_text_is_looked_at_among_many_labels_that_cannot_be_sorted():
    with pytest.warns(UserWarning, match="outer spaces"):
        Transactions([[0, 1j, 2j, "tea", " tea"], range(200)])
