"""Data in memory."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers.baskets import rows_of
from helpers.memory import peak_growth
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import lshfim
from lshfim import InputError, Transactions

pytestmark = pytest.mark.core

labels = st.one_of(
    st.integers(-3, 9), st.integers(), st.sampled_from([2**30, 2**62, 2**70, 1.0, 2.5, (1, "a"), b"a"]),
    st.text("ab\0é€😀", max_size=10),
)  # fmt: skip


@given(st.lists(st.lists(labels | st.none())), st.sampled_from([list, tuple, set, iter]))
def test_any_labels_come_back(baskets, container):
    data = Transactions([container(basket) for basket in baskets])
    expected = [set(basket) - {None} for basket in baskets]
    assert rows_of(data) == rows_of(pickle.loads(pickle.dumps(data))) == expected
    assert [len(row) for row in data] == [len(row) for row in expected]
    assert [data.count([label]) for label in data.labels] == data.item_counts.tolist()
    assert all(data.count(row) == sum(row <= other for other in expected) for row in expected)


def test_given_labels_that_are_fine_times_stay_times():
    days = np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]")
    itemsets = pd.DataFrame({"support": 1.0, "itemsets": [*map(frozenset, (days[:1], days[1:], days))]})
    of_rules = sorted(label for side in lshfim.compat.association_rules(itemsets)["antecedents"] for label in side)
    onehot, csr = Transactions.from_onehot(np.eye(2), days), Transactions.from_csr([0, 2], [0, 1], days)
    for found in (onehot.labels, csr.labels, of_rules):
        assert [*map(repr, found)] == [*map(repr, days)]


def test_counting_a_long_itemset_and_an_unknown_item():
    data = Transactions([range(100), range(99), range(1, 100)] * 30)
    assert (data.count(range(100)), data.count(range(1, 99)), data.count([]), data.count([0, "x"])) == (30, 90, 90, 0)


def test_rows_of_zeros_and_ones_get_a_warning():
    with pytest.warns(UserWarning, match="from_onehot"):
        Transactions([[1, 0, 1], [0, 1, 1], [1, 1, 0]])


def test_missing_values_are_not_items():
    assert rows_of(Transactions([["a", pd.NA, pd.NaT, np.nan, np.float32("nan"), None], None])) == [{"a"}, set()]


CELLS = np.array([[1, 1, 0], [1, 0, 0], [0, 0, 0], [0, 1, 1]])
NAMES = ["a", "b", "c"]
ROWS = [{"a", "b"}, {"a"}, set(), {"b", "c"}]
LISTS = [["a", "b"], ["a", None, "a"], None, ["b", "c"]]
FRAME = pd.DataFrame(CELLS, columns=NAMES)
WITH_NULLS = {name: [bool(cell) or None for cell in column] for name, column in zip(NAMES, CELLS.T, strict=True)}


@pytest.mark.parametrize(
    "table",
    [
        *(FRAME.astype(dtype) for dtype in (bool, "uint8", float, object, "Int64", "boolean", "bool[pyarrow]")),
        *(FRAME.astype(pd.SparseDtype(*kind)) for kind in [(bool, False), (int, 0), (int, 1), (float, np.nan)]),
        FRAME.astype({"a": bool, "b": "Sparse[int]", "c": "Float64"}),
        FRAME.where(FRAME == 1),
        FRAME.set_axis([9, 9, 3, 1]),
        pd.DataFrame(CELLS, columns=NAMES, copy=False),
        pd.DataFrame(WITH_NULLS, dtype="boolean"),
        pl.DataFrame(WITH_NULLS),
        pl.from_numpy(CELLS, NAMES).lazy(),
        pa.table(WITH_NULLS),
        pa.record_batch(dict(FRAME)),
        pd.Series(LISTS),
        pd.Series(LISTS, dtype=pd.ArrowDtype(pa.list_(pa.string()))),
        pd.DataFrame({"id": range(4), "items": LISTS}),
        pl.Series(LISTS),
        pl.Series([["z"], *LISTS], dtype=pl.List(pl.Categorical))[1:],
        pl.DataFrame({"items": LISTS}),
        pa.array([["z"], *LISTS])[1:],
        pa.chunked_array([LISTS[:1], LISTS[1:]], pa.large_list(pa.string())),
        pa.table({"items": LISTS}),
        np.array([["a", "b"], ["a", np.nan], [None, None], ["c", "b"]], object),
        (iter(row) for row in ROWS),
    ],
    ids=lambda table: type(table).__module__.partition(".")[0] + "." + type(table).__name__,
)
def test_tables_need_no_constructor(table):
    assert rows_of(Transactions(table)) == ROWS


@pytest.mark.parametrize(
    "make",
    [np.array, np.asfortranarray, lambda m: m.astype(">i2"), lambda m: np.repeat(m, 2, 1)[:, ::2], np.ndarray.tolist,
     sparse.csr_matrix, sparse.csc_array, sparse.coo_array, sparse.lil_matrix, sparse.dok_array],
)  # fmt: skip
def test_matrices(make):
    assert rows_of(Transactions.from_onehot(make(CELLS), NAMES)) == ROWS


def test_a_sparse_matrix_is_neither_changed_nor_misread():
    matrix = sparse.csr_array(([1, 0, 1], [2, 1, 0], [0, 3]), shape=(1, 3))
    assert rows_of(Transactions(matrix)) == [{0, 2}]
    assert (matrix.data.tolist(), matrix.indices.tolist()) == ([1, 0, 1], [2, 1, 0])
    matrix.indices[0] = 7
    with pytest.raises(InputError, match="malformed"):
        Transactions(matrix)


@pytest.mark.parametrize("columns", [[10, 20], [("x", 1), ("x", 2)], [datetime.date(2020, 1, 1), 0.5]])
def test_any_labels_on_sparse_columns(columns):
    frame = pd.DataFrame([[1, 1], [1, 0]], columns=columns).astype("Sparse[int]")
    expected = {frozenset(columns[:1]): 2, frozenset(columns[1:]): 1, frozenset(columns): 1}
    assert lshfim.mine(frame, min_count=1).to_dict() == expected


@pytest.mark.parametrize(
    "make", [np.array, sparse.csr_array, pd.DataFrame, lambda m: pd.DataFrame(m).astype("Sparse[int]")]
)
def test_a_quantity_is_named(make):
    with pytest.raises(InputError, match=r"row 1, column 0 holds 2\. .*> 0.*from_long"):
        Transactions(make([[0, 1], [2, 1]]))


LONG = {"day": [1, 1, 2, 1, 2, 3], "order": ["x", "y", "x", "x", "x", "z"], "sku": ["a", "b", "c", "b", None, None]}


@pytest.mark.parametrize(
    "make",
    [dict, pd.DataFrame, pl.DataFrame, pa.table, lambda d: pd.DataFrame(d).astype("category"),
     lambda d: pd.DataFrame(d, dtype=object), lambda d: pl.DataFrame(d).cast({"sku": pl.Categorical}),
     lambda d: pa.table({name: pa.array(column).dictionary_encode() for name, column in d.items()})],
)  # fmt: skip
def test_long_and_categorical_tables(make):
    table = make(LONG)
    assert rows_of(Transactions.from_long(table)) == [{"a", "b", "c"}, {"b"}]
    assert rows_of(Transactions.from_long(table, ["Day", "order"], "SKU")) == [{"a", "b"}, {"b"}, {"c"}]
    assert rows_of(Transactions.from_categorical(table))[3:5] == [{"day=1", "order=x", "sku=b"}, {"day=2", "order=x"}]
    with pytest.raises(InputError, match=r"from_onehot|from_long.*from_categorical"):
        lshfim.mine(table, 0.5)
    with pytest.raises(InputError, match=r"item='thing' is not a column. The columns are 'day', 'order', 'sku'"):
        Transactions.from_long(table, item="thing")
    with pytest.raises(InputError, match="Row 4 has an item but no value in column 'sku'"):
        Transactions.from_long(table, "sku", "order")


@pytest.mark.parametrize("column", [pl.Series, pa.array, pd.Series])
@pytest.mark.parametrize("rows", [[[2**62, -1], [], [5]], [[1, None], None, [2]], [[1.5], [np.nan]], [[], []], []])
def test_list_columns_of_numbers(column, rows):
    assert rows_of(Transactions(column(rows))) == [{x for x in row or () if x is not None and x == x} for row in rows]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (["milk bread", "milk"], "string.*split"),
        (pd.Series(["milk bread"]), "string"),
        ([1, 2], "Transaction 0 is 1"),
        ([["a"], [["b"]]], "Transaction 1.*not hashable"),
        ([{"a": 1}], "mapping"),
        ([[True, False]], "from_onehot"),
        ({"t1": ["a"]}, "values"),
        (7, "Cannot make transactions from int"),
        (np.zeros((2, 2, 2)), "two dimensions"),
        (pd.DataFrame([[1, 0]], columns=["a", "a"]), "same label: 'a'"),
        ("baskets.csv", "lshfim.read"),
    ],
)
def test_what_is_no_transactions_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        Transactions(data)


@pytest.mark.parametrize(
    ("indptr", "indices", "names", "message"),
    [
        ([0, 2], [0, -1], None, "negative"),
        ([0, 2], [0, 2], "ab", "labels must be a sequence"),
        ([0, 2], [0, 2], ["a", "b"], "below the number of labels"),
        ([0, 2], [0, 2**32], ["a", "b"], "below the number of labels"),
        ([0, 2, 1, 2], [0, 1], None, "never fall"),
        (np.array([0, 2**63, 2], np.uint64), [0, 1], None, "never fall"),
        ([0, 3], [0, 1], None, "end at the length"),
        ([0, 1], [0, 1], None, "end at the length"),
        ([1, 2], [0, 1], None, "start at 0"),
        ([], [], None, "start at 0"),
        ([0, 2], [0.5, 1], None, "integers"),
        ([[0, 2]], [0, 1], None, "one-dimensional"),
    ],
)
def test_malformed_csr(indptr, indices, names, message):
    with pytest.raises(InputError, match=message):
        Transactions.from_csr(indptr, indices, names)


@pytest.mark.parametrize(
    "make",
    [lambda v: np.frombuffer(np.array(v).tobytes(), np.int_), lambda v: np.repeat(v, 2)[::2],
     lambda v: np.array(v, ">i4"), lambda v: np.array(v[::-1], np.uint8)[::-1],
     lambda v: np.frombuffer(b"." + np.int32(v).tobytes(), np.int32, offset=1)],
    ids=["read-only", "strided", "byte-swapped", "reversed", "unaligned"],
)  # fmt: skip
def test_awkward_arrays(make):
    assert rows_of(Transactions.from_csr(make([0, 2, 4, 4, 6]), make([1, 0, 0, 0, 2, 1]), NAMES)) == ROWS


@pytest.mark.parametrize("huge", [2**31, 2**62, 2**63, 2**70])
def test_huge_item_ids(huge):
    expected = {frozenset([1]): 1, frozenset([huge]): 2, frozenset([1, huge]): 1}
    for data in ([[1, huge], [huge]], Transactions.from_csr([0, 2, 3], [1, huge, huge])):
        assert lshfim.mine(data, min_count=1).to_dict() == expected


def test_later_changes_to_the_callers_arrays_do_not_reach_transactions():
    indptr, indices, cells = np.array([0, 2, 4], np.int64), np.array([0, 0, 1, 0], np.int32), CELLS.astype(bool)
    from_csr, from_onehot = Transactions.from_csr(indptr, indices), Transactions.from_onehot(cells, NAMES)
    assert (indptr.tolist(), indices.tolist()) == ([0, 2, 4], [0, 0, 1, 0])
    indptr[:], indices[:], cells[:] = 10**6, -5, True
    assert (rows_of(from_csr), rows_of(from_onehot)) == ([{0}, {0, 1}], ROWS)
    with pytest.raises(ValueError, match="read-only"):
        from_csr.item_counts[0] = 9


def test_an_item_that_empties_its_list_does_no_harm():
    class Vandal:
        def __hash__(self):
            basket.clear()
            return 0

    basket = [Vandal(), *map(str, range(1000))]
    assert len(next(iter(Transactions([basket])))) == 1


@pytest.mark.slow
def test_a_wide_catalogue_takes_memory_by_its_non_zeros():
    """One bit for each item in each row would take 118 GB."""
    setup = """
        import numpy as np
        n = 2_700_000
        indptr, indices = np.arange(0, 2 * n + 1, 2), (np.arange(2 * n) // 2 + np.arange(2 * n) % 2) % 350_000
    """
    work = """
        result = lshfim.mine(lshfim.Transactions.from_csr(indptr, indices), min_count=8)
        assert np.bincount(np.diff(result.offsets)).tolist() == [0, 350_000, 250_000]
    """
    assert peak_growth(setup, work) < 50 * 5_400_000


def test_very_many_texts_of_each_width_come_back():
    """Past some thousands of labels, lookups are fetched ahead and new labels are copied."""

    def rows():
        return [
            [f"{start}{i * k % 9973}" for start in ("", "long word ", "é", "\ud800ą", "😀")] + [i]
            for i in range(9973)
            for k in (1, 7)
        ]

    assert [*map(set, lshfim.Transactions(rows()))] == [*map(set, rows())]
