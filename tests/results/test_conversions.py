"""Conversions work in slabs and on threads so that Ctrl-C is heard. How soon is measured by the benchmark."""

import gc
import threading
import weakref

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import compat, datasets
from lshfim._common import waiting
from lshfim._data import coding, columns
from lshfim._data.batches import factorize_array
from lshfim._kernels.data import take_sets
from lshfim._results import rules
from lshfim.compat import _encoder

pytestmark = pytest.mark.core

BASKETS = [[f"item {i}" for i in row] for row in datasets.survey(40, n_questions=4)]


def all_conversions():
    itemsets = lshfim.mine(BASKETS, 0.1)
    for result in (itemsets, itemsets.rules(0.3), lshfim.mine(datasets.survey(40, n_questions=4), 0.1)):
        yield result.to_pandas().to_dict(), result.to_polars().rows(), result.to_arrow().to_pylist()
        yield result.to_dict(), list(result), list(result[np.arange(len(result))[::-2]])
    encoder = compat.TransactionEncoder().fit(BASKETS)
    onehot = pd.DataFrame(encoder.transform(BASKETS))
    yield onehot.to_dict(), encoder.transform(BASKETS, sparse=True).toarray().tolist()
    yield compat.association_rules(compat.fpgrowth(onehot, 0.1)).to_dict()
    items = pa.array([None] * 9 + [item for basket in BASKETS for item in basket])
    long = {"order": np.arange(len(items)) // 4 << 40, "text": items, "coded": items.dictionary_encode()}
    for library in (pa.table, pl.DataFrame, pa.Table.to_pandas):
        table = library(pa.table(long | {"float": np.arange(len(items)) % 5 / 2}))
        yield [list(lshfim.Transactions.from_long(table, "order", item)) for item in ("text", "coded", "float")]
        yield list(lshfim.Transactions.from_categorical(table))
        yield list(lshfim.Transactions(library(pa.table({"items": BASKETS}))))


def test_slabs_and_threads_change_no_answer(monkeypatch):
    expected = list(all_conversions())
    for module, names in {
        waiting: ["_LONG_ROWS", "_SLAB_ROWS", "_GATHERED_ROWS"],
        coding: ["_SORTED_LABELS"],
        columns: ["_LISTED_ROWS"],
        rules: ["_HASHED_RULES", "_MEASURED_RULES"],
        _encoder: ["_SLAB_CELLS"],
    }.items():
        for name in names:
            monkeypatch.setattr(module, name, 7)
    assert list(all_conversions()) == expected


@pytest.mark.parametrize(("n_sets", "size"), [(20_000, 1), (5, 2**21)])
def test_taking_many_sets_or_long_ones(n_sets, size):
    ids = np.arange(n_sets * size, dtype=np.int32)
    offsets, taken = take_sets(np.arange(n_sets + 1) * size, ids, np.arange(n_sets)[::-1])
    assert np.array_equal(offsets, np.arange(n_sets + 1) * size)
    assert np.array_equal(taken.reshape(n_sets, size), ids.reshape(n_sets, size)[::-1])


@given(st.sampled_from(["i8", ">i8", "u8", "i4", "M8[ns]", "m8[s]"]), st.integers(0, 5000), st.integers(1, 3000))
def test_wide_values_are_numbered_in_order_of_appearance(dtype, n, n_distinct):
    random = np.random.default_rng(n)
    values = random.choice(random.integers(-(2**63), 2**63, n_distinct), n).astype(dtype)
    codes, distinct = factorize_array(values)
    assert distinct.tolist() == list(dict.fromkeys(values.tolist()))
    assert np.array_equal(distinct[codes], values)


@given(st.lists(st.integers(), max_size=80) | st.lists(st.text("ab", max_size=3), max_size=80), st.integers(1, 9))
def test_labels_sorted_in_slabs_have_the_same_order(labels, slab):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coding, "_SORTED_LABELS", slab)
        assert coding.label_order(labels) == sorted(range(len(labels)), key=labels.__getitem__)


@pytest.mark.filterwarnings("ignore:One item is the empty text")
def test_polars_gets_texts_of_every_length():
    labels = ["", "\0", "é" * 6, "é" * 7, *("x" * n for n in (1, 4, 11, 12, 13, 300))]
    result = lshfim.mine([labels], 1, max_len=2)
    column = result.to_polars()["itemsets"]
    assert column.to_list() == [list(items) for items, _ in result]
    assert sorted(column.list.first().unique()) == sorted(labels)
    assert column.dtype == result[:0].to_polars()["itemsets"].dtype == pl.List(pl.String)


def test_a_pandas_frame_can_be_changed_and_the_result_stays():
    itemsets = lshfim.mine(BASKETS, 0.1)
    for result in (itemsets, itemsets.rules(0.3).with_p_values()):
        frame, before = result.to_pandas(), result.to_arrow().to_pylist()
        for name in frame.select_dtypes("number"):
            frame.loc[0, name] = -1
        assert result.to_arrow().to_pylist() == before


class Label:
    hashes_until_ctrl_c = -1

    def __hash__(self):
        Label.hashes_until_ctrl_c -= 1
        if Label.hashes_until_ctrl_c == 0:
            raise KeyboardInterrupt
        return id(self)


def test_the_collector_walks_only_what_can_be_in_a_cycle():
    plain = lshfim.mine([["a", 1, 0.5]], 1)
    made = [*plain.to_dict(), *plain.rules(), *plain.rules().to_dict(), *plain.to_pandas()["itemsets"]]
    assert not any(map(gc.is_tracked, made))
    label = Label()
    result, watched = lshfim.mine([[label, (label,), "a"]], 1), weakref.ref(label)
    label.cycle = [result.to_dict(), list(result), list(result.rules()), result.rules().to_dict()]
    del label, result
    gc.collect()
    assert watched() is None


def test_a_tuple_is_shown_to_the_collector_just_if_a_label_can_be_in_a_cycle():
    label = Label()
    pairs = list(lshfim.mine([["a"], ["a", label]] * 3, min_count=1))
    assert len(pairs) == 3
    assert all(gc.is_tracked(pair) == gc.is_tracked(pair[0]) == (label in pair[0]) for pair in pairs)


@pytest.mark.parametrize("way", ["to_dict", "to_pandas"])
def test_what_was_built_before_ctrl_c_is_freed(way, monkeypatch):
    result = lshfim.mine([[Label() for _ in range(10)]], 1)
    watched, threads = weakref.ref(result.labels[0]), set(threading.enumerate())
    monkeypatch.setattr(Label, "hashes_until_ctrl_c", 4000)
    with pytest.raises(KeyboardInterrupt):
        getattr(result, way)()
    for thread in set(threading.enumerate()) - threads:
        thread.join()
    del result
    gc.collect()
    assert gc.isenabled()
    assert watched() is None
