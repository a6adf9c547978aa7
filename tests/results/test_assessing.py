"""`assess`, against a few lines of pandas and against the definitions."""

import math
import pickle
import random

import numpy as np
import pandas as pd
import pytest
from helpers.costs import costs_of
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import Transactions
from lshfim._results import assessing

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:Every transaction has one item")]

FIELDS = {"value": "paid", "customer": "card"}
COLUMNS = ["expected", "adjusted_lift", "evidence", "customers", "value", "extra_value"]


def sales_of(baskets, seed=0):
    draw = random.Random(seed)
    cards = [draw.choice([None, *range(1 + len(baskets) // 5)]) for _ in baskets]
    lines = [(i, sku, draw.randint(-50, 999) / 100, cards[i]) for i, basket in enumerate(baskets) for sku in basket]
    draw.shuffle(lines)
    return pd.DataFrame(lines, columns=["order", "sku", "paid", "card"])


def mixed_baskets(n, seed=0):
    draw = random.Random(seed)
    return [
        draw.choices(range(30), [1 / (1 + i) for i in range(30)], k=draw.choice([1, 2, 3, 25, 60])) for _ in range(n)
    ]


class Definition:
    def __init__(self, sales):
        self.sales, self.table = sales, pd.crosstab(sales["order"], sales["sku"]) > 0
        sizes, rates = self.table.sum(axis=1), self.table.mean()
        self.adjusts = sizes.var(ddof=0) > (rates * (1 - rates)).sum() + 1e-12
        keys = sizes.map(lambda size: size if size <= 8 else 8 + math.ceil(4 * math.log2(size / 8)))
        self.strata = [rows for _, rows in self.table.groupby(keys * self.adjusts)]

    def holding(self, items, rows=None):
        return (self.table if rows is None else rows).reindex(columns=list(items), fill_value=False).all(axis=1)

    def split(self, left, right):
        expected = 0
        for rows in self.strata:
            p = rows.mean()
            v = p * (1 - p)
            divisor = v.sum() ** 2 - (v * v).sum()
            kappa = (rows.sum(axis=1).var(ddof=0) - v.sum()) / divisor if self.adjusts and divisor > 1e-12 else 0
            pull = kappa * math.prod(sum(1 - p.get(item, 0) for item in side) for side in (left, right))
            expected += self.holding(left, rows).sum() * self.holding(right, rows).mean() * max(0, 1 + pull)
        seen, most = self.holding(left + right).sum(), min(self.holding(side).sum() for side in (left, right))
        if seen <= expected + 1e-12:
            return expected, 0
        rest = (most - seen) * math.log((most - seen) / (most - expected)) if seen < most else 0
        return expected, 2 * (seen * math.log(seen / max(expected, 1e-300)) + rest)

    def columns(self, items, splits):
        is_held = self.holding(items)
        lines = self.sales[self.sales["order"].isin(is_held.index[is_held]) & self.sales["sku"].isin(items)]
        cards = lines.groupby("order")["card"].first()
        count, customers, value = np.float64(len(cards)), cards.nunique() + cards.isna().sum(), lines["paid"].sum()
        judged = [self.split(*split) for split in splits] or [(math.nan, math.nan)]
        expected, evidence = max(e for e, _ in judged), min(g for _, g in judged) * customers / max(count, 1)
        with np.errstate(all="ignore"):
            return [expected, count / expected, evidence, customers, value, value * (1 - expected / count)]


def assessed_both_ways(result, data):
    """From the bit vectors of the items, and from the rows of each set's rarest item."""
    with costs_of(parent_row=1e18):
        by_columns = result.assess(data)
    with costs_of(matrix_word=1e18):
        pd.testing.assert_frame_equal(result.assess(data).to_pandas(), by_columns.to_pandas(), rtol=1e-15, atol=1e-20)
    return by_columns


def check(result, sales):
    definition, assessed = Definition(sales), assessed_both_ways(result, Transactions.from_long(sales, **FIELDS))
    if isinstance(result, lshfim.Rules):
        rows = [(rule.antecedent + rule.consequent, [rule[:2]]) for rule in result]
    else:
        rows = [
            (its, [(its[:i] + its[i + 1 :], its[i : i + 1]) for i in range(len(its)) if its[1:]]) for its, _ in result
        ]
    found = np.column_stack([assessed.measure(name) for name in COLUMNS])
    np.testing.assert_allclose(found, np.reshape([definition.columns(*row) for row in rows], (-1, 6)), 1e-9, 1e-9)
    assert assessed.counts.tolist() == [definition.holding(items).sum() for items, _ in rows]


BASKETS = st.lists(st.lists(st.integers(0, 5), min_size=1, max_size=7), min_size=1, max_size=12)


@pytest.mark.slow
@given(BASKETS, BASKETS, st.booleans(), st.booleans())
def test_it_matches_the_definition(mined, other, is_other, as_rules):
    itemsets = lshfim.mine(mined, min_count=1)
    result = itemsets.rules(0.1) if as_rules else itemsets
    check(result[:: 1 + len(result) // 3], sales_of(other if is_other else mined))


@pytest.mark.parametrize("as_rules", [False, True])
def test_many_rows_of_mixed_sizes(as_rules, eager_threads):
    baskets = mixed_baskets(1500)
    itemsets = lshfim.mine(baskets, min_count=330, max_len=4)
    result = itemsets.rules(0.5) if as_rules else itemsets
    check(result[:: len(result) // 12], sales_of(baskets))


def test_threads_slabs_and_the_other_rows_change_no_bit(eager_threads, monkeypatch):
    data = Transactions.from_long(sales_of(mixed_baskets(1200)), **FIELDS)
    one, three = (lshfim.mine(data, min_count=90, max_len=4, n_jobs=n) for n in (1, 3))
    assert len(one) > 5000
    expected = one.assess(data).to_pandas()
    pd.testing.assert_frame_equal(three.assess(data).to_pandas(), expected, check_exact=True)
    monkeypatch.setattr(assessing, "_MOST_CELLS", 50_000)
    backwards = three[::-1].assess(data)[::-1].to_pandas()
    pd.testing.assert_frame_equal(backwards, expected, check_exact=True)


def test_the_columns_follow_the_data():
    sales = sales_of(mixed_baskets(60))
    full = Transactions.from_long(sales, **FIELDS)
    rules = lshfim.mine_rules(full, top_k=5).with_p_values()
    own = list(rules.to_pandas().columns)
    assessed = rules.assess(full)
    assert (list(assessed), list(assessed.to_pandas().columns)) == (list(rules), own + COLUMNS)
    assert (
        list(assessed.assess(Transactions.from_long(sales, customer="card")).to_pandas().columns) == own + COLUMNS[:4]
    )
    assert list(assessed.evaluate(full).to_pandas().columns) == own[:-2]
    elsewhere = assessed.assess(full[:30])
    assert (list(elsewhere), list(elsewhere.to_pandas().columns)) == (
        list(rules.evaluate(full[:30])),
        own[:-2] + COLUMNS,
    )
    assert len(rules[:0].assess(full).measure("value")) == 0
    assert rules.assess([]).measure("expected").tolist() == [0] * 5


@pytest.mark.parametrize("suffix", ["parquet", "csv", "json", "jsonl", "pickle"])
def test_the_columns_are_saved_and_sort(suffix, tmp_path):
    data = Transactions.from_long(sales_of(mixed_baskets(60)), **FIELDS)
    result = lshfim.mine(data, min_count=25).assess(data).sorted("value")
    assert (np.diff(result.measure("value")) <= 0).all()
    assert f"{result.measure('value')[0]:,.2f}" in repr(result)
    if suffix == "pickle":
        loaded = pickle.loads(pickle.dumps(result))
    else:
        result.write(tmp_path / f"result.{suffix}")
        loaded = lshfim.load(tmp_path / f"result.{suffix}")
    pd.testing.assert_frame_equal(loaded.to_pandas(), result.to_pandas(), check_exact=True)


@pytest.mark.parametrize("name", ["value", "customers", "evidence"])
def test_a_users_column_with_such_a_name_is_not_loaded(name, tmp_path):
    (result := lshfim.mine([["tea", "jam"], ["tea"]], min_count=1)).write(tmp_path / "result.jsonl")
    edited = pd.read_json(tmp_path / "result.jsonl", lines=True).assign(**{name: ["high", "low", "none"]})
    edited.to_json(tmp_path / "result.jsonl", orient="records", lines=True)
    pd.testing.assert_frame_equal(lshfim.load(tmp_path / "result.jsonl").to_pandas(), result.to_pandas())


def test_the_columns_are_in_a_workbook(tmp_path):
    data = Transactions.from_long(sales_of(mixed_baskets(60)), **FIELDS)
    (result := lshfim.mine(data, min_count=25).assess(data)).write(tmp_path / "result.xlsx")
    names = ["expected", "adjusted_lift", "evidence", "customers", "value", "extra_value"]
    saved = pd.read_excel(tmp_path / "result.xlsx", engine="calamine")
    saved.columns = saved.columns.str.lower().str.replace(" ", "_")
    pd.testing.assert_frame_equal(saved[names], result.to_pandas()[names], check_dtype=False)
