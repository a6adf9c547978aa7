"""Recommending, evaluating and matching, against plain Python."""

import copy
import csv
import io
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers.baskets import rules_of
from helpers.brute_force import count
from helpers.strategies import mixed_baskets, other_baskets
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._results import applying, recommending
from lshfim._results.measures import MEASURES

pytestmark = [
    pytest.mark.core,
    pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*(which the data does not have|differ only in type)"),
]

SHOP = [["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]]


def ratio(top, bottom):
    return top / bottom if bottom else math.nan


def scanned(rules, basket, n, by):
    """(item, score, position of the rule), by a scan."""
    listed, scores, best = list(rules), (rules.counts if by == "count" else rules.measure(by)).tolist(), {}
    merits = [-math.inf if math.isnan(score) else -score if by == "p_value" else score for score in scores]
    for i in sorted(range(len(listed)), key=lambda i: (-merits[i], -listed[i].count)):
        if set(listed[i].antecedent) <= set(basket):
            for item in listed[i].consequent:
                if item not in basket:
                    best.setdefault(item, (item, float(scores[i]), i))
    return list(best.values())[:n]


@given(
    mixed_baskets,
    other_baskets,
    st.sampled_from([0, 1, 2, 5, None]),
    st.sampled_from(["confidence", "lift", "count", "conviction", "log_likelihood", "p_value"]),
    st.none() | other_baskets,
)
def test_recommendations_are_those_of_a_scan(baskets, others, n, by, counted_on):
    rules = rules_of(baskets)[::-2]
    rules = (rules if counted_on is None else rules.evaluate(counted_on)).with_p_values()
    expected = [scanned(rules, basket, n, by) for basket in others]
    many = [(i, *row) for i, rows in enumerate(expected) for row in rows]
    # By repr, NaN equals itself and 1 differs from "1".
    assert repr([*map(tuple, rules.recommend_many(others, n, by=by))]) == repr(many)
    for basket, rows in zip(others[:4], expected, strict=False):
        one = [lshfim.Recommendation(item, score, rules[i]) for item, score, i in rows]
        assert repr(rules.recommend(basket, n, by=by)) == repr(one)


@given(mixed_baskets, other_baskets, st.sampled_from([0, 70]))
def test_rules_are_counted_on_other_data(baskets, others, n_empty):
    """The empty baskets make items rare, and those are counted in another way."""
    rules, others = rules_of(baskets)[::-2], others + [[]] * n_empty
    counted, n = rules.with_p_values().evaluate(others), len(others)
    assert (counted.n_transactions, counted.labels) == (n, rules.labels)
    expected = []
    for left, right, *_ in rules:
        a, c, both = count(left, others), count(right, others), count(left + right, others)
        expected.append(lshfim.Rule(left, right, both, ratio(both, n), ratio(both, a), ratio(both * n, a * c)))
    assert repr(list(counted)) == repr(expected) == repr(list(pickle.loads(pickle.dumps(counted))))
    assert list(counted.to_pandas().columns) == ["antecedents", "consequents", *MEASURES, "count"]
    contained = [[set(rule.antecedent + rule.consequent) <= set(basket) for rule in rules] for basket in others]
    assert rules.matches(others).shape == (n, len(rules))
    assert rules.matches(others).toarray().tolist() == contained


@given(mixed_baskets, other_baskets, st.sampled_from([0, 70]), st.sampled_from(["frequent", "maximal"]))
def test_itemsets_are_counted_on_other_data(baskets, others, n_empty, target):
    itemsets, others = lshfim.mine(baskets, min_count=1, target=target), others + [[]] * n_empty
    itemsets = itemsets[[*range(len(itemsets)), *range(len(itemsets))[:2]]]
    counted = itemsets.evaluate(others)
    assert list(counted) == [(items, count(items, others)) for items, _ in itemsets]
    np.testing.assert_array_equal(counted.supports, [ratio(n, len(others)) for _, n in counted])
    strengths = [ratio(n, max(count([item], others) for item in items)) for items, n in counted]
    np.testing.assert_array_equal(counted.measure("all_confidence"), strengths)
    matrix = itemsets.matches(others)
    assert matrix.has_canonical_format
    assert matrix.toarray().tolist() == [[set(items) <= set(basket) for items, _ in itemsets] for basket in others]
    for rule in counted.rules(0):
        assert rule.confidence == rule.count / count(rule.antecedent, others) > 0


def test_what_other_data_leaves_undefined_is_nan():
    rule = rules_of(SHOP).filter(in_antecedent="jam")

    def undefined(data):
        return {name for name in MEASURES if np.isnan(rule.evaluate(data).measure(name)[0])}

    assert undefined([["jam"]]) == {"lift", "kulczynski"}
    assert undefined([["tea"]]) == {"confidence", "lift", "conviction", "zhangs_metric", "certainty", "kulczynski"}
    assert undefined([]) == MEASURES.keys() - {"representativity"}
    assert len(rule.evaluate([["tea"]]).filter(min_confidence=0)) == 0


@pytest.mark.parametrize("data", [datasets.quest(3000, n_items=200), datasets.survey(700, n_questions=8)])
def test_many_rows_on_threads(data, eager_threads):
    itemsets = lshfim.mine(data, min_count=12, max_len=4)
    rules = itemsets.rules(0.6)[:3000]
    for result in (itemsets, rules):
        assert result.evaluate(list(data)).counts.tolist() == result.counts.tolist()
        assert np.asarray(result.matches(data).sum(axis=0)).ravel().tolist() == result.counts.tolist()
    with ThreadPoolExecutor(3) as pool:
        tables = list(pool.map(lambda by: list(rules.recommend_many(data, by=by)), ["lift", "count", "lift"]))
    assert tables[0] == tables[2] != []
    for row in range(0, len(data), len(data) // 5):
        assert [found[1:] for found in tables[0] if found.transaction == row] == scanned(rules, data[row], 5, "lift")


def test_a_very_long_itemset_is_matched():
    itemsets = lshfim.mine([range(50_000)] * 2, min_count=2, target="closed")
    assert itemsets.matches([range(50_001), range(1, 50_000)]).toarray().tolist() == [[True], [False]]


def test_a_file_of_numbers_matches_the_same_texts():
    """One item that is not a number makes all the labels of a file text."""
    as_text, as_numbers = (lshfim.read(io.StringIO(text), layout="baskets") for text in ("1,2\n1,2\nA7\n", "1,2\n1\n"))
    assert rules_of(as_text).evaluate(as_numbers).counts.tolist() == [1, 1]
    assert rules_of(as_numbers).evaluate(as_text).counts.tolist() == [2, 2]
    assert rules_of(as_text).recommend_many(as_numbers)["item"].tolist() == ["2"]
    assert rules_of([[1.5, 2.5]]).evaluate(io.StringIO("1.5,2.5\n1.5\n")).counts.tolist() == [1, 1]


def aged(ages, bins):
    return lshfim.Transactions.from_categorical({"age": ages, "town": ["x"] * len(ages)}, bins)


@pytest.mark.parametrize(
    ("mined", "other", "words"),
    [
        ([["tea", "x"]], [["Tea ", "x"]], "'Tea ' and the result has 'tea', which differ only by case"),
        ([[1, "x"]], [["1", "x"]], "'1' and the result has 1, which differ only in type"),
        (aged([1, 2], None), aged([1.0, 2.5], None), "'age=1.0' and the result has 'age=1'"),
        (aged([1, 2, 3, 4], 2), aged([1, 2, 3, 5], 2), "different ranges"),
        ([["whole milk", "tea"]], lshfim.read(io.StringIO("whole milk\ntea\n")), "split at spaces"),
        (SHOP, [range(20)], "No item of the data"),
    ],
)
def test_items_that_nearly_match_get_a_warning(mined, other, words):
    rules = rules_of(mined)
    for use in (rules.evaluate, rules.matches, rules.recommend_many):
        with pytest.warns(UserWarning, match=words):
            use(other)


@pytest.mark.filterwarnings("error")
def test_new_items_and_ranges_get_no_warning():
    rules = rules_of(aged([1, 5], {"age": [3, 6]}))
    assert rules.evaluate(aged([5, 9], {"age": [3, 6]})).counts.sum() == 2
    assert rules.recommend(["new", 7]) == []
    with pytest.warns(UserWarning, match="only in type"):
        assert rules_of([[1, 2]]).recommend(["1"]) == []


@pytest.mark.parametrize("basket", [np.array([0, 0, 1]), pd.Series([True]), pd.DataFrame({0: [1]}), {0: False}])
def test_a_row_of_flags_is_not_taken_for_a_basket(basket):
    rules = rules_of([[0, 1, 2]])
    assert [found.item for found in rules.recommend(np.array([0, 1]))] == [2]
    with pytest.raises(lshfim.InputError, match="row of flags"):
        rules.recommend(basket)


def test_too_large_an_answer_is_refused(monkeypatch):
    monkeypatch.setattr(applying, "MOST_MATCHES", 1999)
    monkeypatch.setattr(recommending, "MOST_RECOMMENDATIONS", 999)
    rules = rules_of(SHOP)
    assert rules.matches([["tea", "jam"]] * 999).nnz == 2 * len(rules.recommend_many([["tea"]] * 999))
    with pytest.raises(lshfim.LimitError, match="1,999 matches"):
        rules.matches([["tea", "jam"]] * 1000)
    with pytest.raises(lshfim.LimitError, match="999 recommendations"):
        rules.recommend_many([["tea"]] * 1000)


@pytest.mark.parametrize("options", [{"n": -1}, {"n": 1.5}, {"by": "best"}, {"by": ["lift"]}, {"basket": [["tea"]]}])
def test_a_bad_option_is_named(options):
    with pytest.raises(lshfim.InputError, match=f"{next(iter(options))} must be"):
        rules_of(SHOP).recommend(**{"basket": "tea"} | options)


def test_the_table_of_recommendations():
    rules = rules_of([["=1+1", 'a "b", c']] * 2 + [["x"]])
    table = rules.recommend_many(pd.Series([["=1+1"], [], ['a "b", c'], ["=1+1"]], ["-o", "p", "q", "-o"]))
    rows = [("-o", 'a "b", c', 1.0), ("q", "=1+1", 1.0), ("-o", 'a "b", c', 1.0)]
    assert [row[:3] for row in table] == rows
    assert [rules[row.rule].consequent for row in table] == [(row.item,) for row in table]
    assert list(table[table["item"] == "=1+1"]) == [table[1]]
    assert list(table[::-2]) == list(pickle.loads(pickle.dumps(table)))[::-2]
    assert list(table.to_pandas().itertuples(index=False)) == list(table)
    assert [tuple(row.values()) for row in table.to_arrow().to_pylist()] == table.to_polars().rows() == list(table)
    assert "because of" in repr(table)
    table[::-1].write(file := io.StringIO(), "json")
    assert json.loads(file.getvalue()) == [row._asdict() for row in table][::-1]
    table.write(file := io.StringIO(), "csv")
    cells = [row[:2] for row in csv.reader(file.getvalue().splitlines())]
    assert cells[:3] == [["transaction", "item"], ['"-o"', 'a "b", c'], ["q", '"=1+1"']]
    table.write(file := io.BytesIO(), "parquet")
    assert list(pd.read_parquet(file).itertuples(index=False)) == list(table)
    with pytest.raises(lshfim.InputError, match="format must be"):
        table.write(file, "spmf")
    assert rules[:0].recommend_many([["x"]]).to_pandas().shape == (0, 4)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "again",
    [
        lshfim.Transactions,
        lambda data: lshfim.Transactions(data)[:],
        lambda data: lshfim.Transactions(data[[0, 1]]),
        lambda data: pickle.loads(pickle.dumps(lshfim.Transactions(data))),
        lambda data: copy.deepcopy(lshfim.Transactions(lshfim.Transactions(data))),
    ],
)
def test_a_copy_of_a_files_transactions_matches_labels_as_they_do(again):
    itemsets, read = lshfim.mine([["7", "8"]], 1).sorted("items"), lshfim.read(io.StringIO("7 8\n7\n"))
    data = again(read)
    assert (data.labels, data.read_info) == ((7, 8), read.read_info)
    assert itemsets.evaluate(data).counts.tolist() == [2, 1, 1]
    assert itemsets.matches(data).toarray().tolist() == [[True, True, True], [True, False, False]]
    assert [row[:2] for row in itemsets.rules().recommend_many(data)] == [(1, "8")]
