"""`mine_bundles`, against its definition."""

import csv
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers.advice import mentions_in
from helpers.bundle_definition import all_bundles
from helpers.costs import FORCED, costs_of
from helpers.strategies import constraints, small_basket
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import InputError, LimitError, Transactions, datasets
from lshfim._mining.bundles import search
from lshfim._results.table import summary_of

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names", "ignore:Every transaction has")]

QUEST = datasets.quest(3000, n_items=150, n_patterns=80, mean_length=7)
COMMON = QUEST.labels[QUEST.item_counts.argmax()]
FORMS = ["sparse", "dense", "transposed", "tiled"]
# Item 8 is in every row, or in the rows of item 0, or in the long rows along with many others.
EXTRAS = {
    "none": lambda row: [],
    "constant": lambda row: [8],
    "equal": lambda row: [8] if 0 in row else [],
    "long": lambda row: range(8, 12) if len(row) > 4 else [],
}
OPTIONS = st.fixed_dictionaries(
    {
        "min_count": st.sampled_from([1, 1, 3, 8]),
        "min_lift": st.sampled_from([0, 1, 1.2, 2]),
        "alpha": st.sampled_from([None, None, 1, 0.05]),
        "adjust": st.booleans(),
        "within_groups": st.booleans(),
    }
)
ROWS = st.lists(st.tuples(small_basket.filter(bool), st.sampled_from([1, 1, 2, 9])), min_size=1, max_size=14)


def sales_of(baskets, customers, groups):
    lines = [(i, sku, customers[i], groups[sku]) for i, basket in enumerate(baskets) for sku in basket]
    table = dict(zip(["order", "sku", "card", "aisle"], zip(*lines, strict=True), strict=True))
    return Transactions.from_long(table, customer="card", group="aisle")


def ranks_of(bundles):
    return [
        (-evidence, len(items), -count, items)
        for (items, count), evidence in zip(bundles, bundles.measure("evidence"), strict=True)
    ]


def assert_is_right(bundles, expected):
    assert bundles.to_dict() == {items: count for items, (count, _, _) in expected.items()}
    assert len(bundles) == len(expected)
    found = np.column_stack([bundles.measure("expected"), bundles.measure("evidence")])
    wanted = np.reshape([expected[frozenset(items)][1:] for items, _ in bundles], (-1, 2))
    # Where nothing is expected, the evidence is huge, and rests on whether a factor of 0 was rounded up.
    is_sure = wanted[:, 0] > 1e-9
    np.testing.assert_allclose(found[is_sure], wanted[is_sure], 1e-7, 1e-7)
    assert ranks_of(bundles) == sorted(ranks_of(bundles))


@given(ROWS, st.sampled_from([*EXTRAS]), OPTIONS, constraints(), st.integers(1, 12), st.sampled_from([0, 0, 2, 5]))
def test_it_matches_the_definition_in_each_form(rows, extra, options, limits, top_k, n_customers):
    baskets = [{*row, *EXTRAS[extra](set(row))} for row, copies in rows for _ in range(copies)]
    options |= limits | {"min_len": max(limits["min_len"], 2), "max_len": max(limits["max_len"] or 5, 2)}
    customers = n_customers and [i * i % (n_customers + 1) or None for i in range(len(baskets))]
    groups = n_customers and [item % 4 or None for item in range(12)]
    data = sales_of(baskets, customers, groups) if n_customers else Transactions(baskets)
    expected = all_bundles(baskets, customers, groups, **options)
    for form in FORMS:
        with costs_of(**FORCED[form][0], thread=1e-3):
            everything = lshfim.mine_bundles(data, top_k=None, **options, n_jobs=1)
            best = lshfim.mine_bundles(data, top_k=top_k, **options, n_jobs=3)
        assert_is_right(everything, expected)
        assert ranks_of(best) == ranks_of(everything)[:top_k]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", [{}, {"min_len": 3}, {"min_len": 4}, {"include": [COMMON]}, {"alpha": None}])
def test_the_best_are_the_first_of_all(form, options, eager_threads, monkeypatch):
    """Here the cutoff prunes, and the longer sets take several batches and rounds."""
    everything = lshfim.mine_bundles(QUEST, top_k=None, **options, n_jobs=1)
    assert len(everything) > 7
    monkeypatch.setattr(search, "_FIRST_BATCH", 5)
    monkeypatch.setattr(search, "_FEWEST_PAIRS", 1)
    for top_k in (1, 7, 300):
        with costs_of(**FORCED[form][0]):
            best = lshfim.mine_bundles(QUEST, top_k=top_k, **options, n_jobs=3)
        pd.testing.assert_frame_equal(best.to_pandas(), everything[:top_k].to_pandas(), check_exact=True)


@pytest.mark.parametrize("min_len", [2, 3, 4])
def test_ties_among_many_equal_columns_go_by_the_items(min_len):
    bundles = lshfim.mine_bundles([range(100), []] * 50, top_k=3, min_len=min_len, adjust=False)
    assert list(bundles) == [((*range(min_len - 1), last), 50) for last in range(min_len - 1, min_len + 2)]


@pytest.mark.parametrize("name", ["groceries.csv", "retail.dat.gz", "BMS-WebView-1.dat.gz", "mushroom.dat.gz"])
def test_the_known_answers(name, public_data):
    with (public_data / "bundles.tsv").open() as file:
        [known] = (row for row in csv.DictReader(file, delimiter="\t") if row["file"] == name)
    data = lshfim.read(next(public_data.glob(f"*/{name}")))
    evidence = lshfim.mine_bundles(data, max_len=3).measure("evidence")
    found = len(lshfim.mine_bundles(data, max_len=3, top_k=None)), evidence[0], evidence[-1], evidence.sum()
    assert found == pytest.approx([float(known[name]) for name in ("bundles", "first", "last", "sum")], abs=1e-3)


SHOP = [["tea", "jam"]] * 12 + [["rice", "egg"], ["rice", "oil"], ["egg", "oil"]] * 12


def test_they_are_ordinary_itemsets_with_the_columns_of_assess(tmp_path):
    lines = [(i, sku, len(sku), i % 40) for i, basket in enumerate(SHOP) for sku in [*basket, "bag"][: 2 + i % 2]]
    table = pd.DataFrame(lines, columns=["order", "sku", "paid", "card"])
    data, without_bags = (
        Transactions.from_long(table, where=where, value="paid", customer="card") for where in ((), "sku != bag")
    )
    bundles = lshfim.mine_bundles(data, exclude=["bag"])
    assert (list(bundles), bundles.measure("value").tolist()) == ([(("jam", "tea"), 12)], [72])
    pd.testing.assert_frame_equal(bundles.to_pandas(), bundles.assess(without_bags).to_pandas(), check_exact=True)
    bundles.write(tmp_path / "bundles.parquet")
    for copy in (pickle.loads(pickle.dumps(bundles)), lshfim.load(tmp_path / "bundles.parquet")):
        assert repr(copy) == repr(bundles)
        assert repr(copy).startswith("1 bundle in 48 transactions.")
    assert {rule[:2] for rule in bundles.rules()} == {(("jam",), ("tea",)), (("tea",), ("jam",))}


GROUPED = sales_of(SHOP, range(48), {"tea": "sweet", "jam": "sweet", "rice": None, "egg": None, "oil": None})


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (SHOP, {"min_len": 3}, "is within these limits. The nearest miss is 'jam', 'tea'.* min_len=2"),
        (SHOP, {"min_count": 13}, "in 12 transactions, where 3.0 are expected. To see it, pass min_count=12"),
        (SHOP, {"min_lift": 5}, "pass min_lift=1"),
        (GROUPED, {}, "in 12 transactions of 12 customers.* pass within_groups=True"),
        (SHOP[::4], {}, "Its evidence is 8.3, and it takes 12.0 to rule out chance. To see it, pass alpha=None"),
        (
            SHOP[::6],
            {"include": ["tea"]},
            "No set with the items of include is clearly more common.* pass min_count=2, alpha=None",
        ),
    ],
)
def test_an_empty_result_names_the_nearest_miss_and_the_way_to_it(data, options, words):
    text = summary_of(lshfim.mine_bundles(data, **options))
    assert re.search(words, text), text
    assert lshfim.mine_bundles(data, **options | mentions_in(text)[-1].values)[0][0] == ("jam", "tea")


@pytest.mark.parametrize(
    ("data", "options", "ending"),
    [
        ([], {}, "0 bundles in 0 transactions."),
        ([[], []], {}, "No pair of items is more common than chance."),
        ([["tea", "jam"]] * 9 + [[]], {}, "No pair of items is more common than chance and basket size explain."),
        ([range(30_000), [1]], {}, "in 3 or more transactions is more common than chance and basket size explain."),
        (SHOP, {"include": ["salt"]}, "The data lacks an item that include names."),
        (SHOP, {"include": ["tea", "jam", "oil"], "max_len": 2}, "include names more items than max_len=2 allows."),
    ],
)
def test_an_empty_result_with_no_near_miss(data, options, ending):
    bundles = lshfim.mine_bundles(data, **options)
    assert repr(bundles).endswith(ending)
    assert list(bundles.to_pandas().columns[3:]) == ["expected", "adjusted_lift", "evidence"]


def test_the_nearest_miss_of_a_long_set_is_long():
    text = repr(lshfim.mine_bundles([range(3), []] * 50, min_len=3, min_lift=3, adjust=False))
    assert text.endswith("miss is 0, 1, 2: in 50 transactions, where 25.0 are expected. To see it, pass min_lift=1.")
    assert "miss is 0, 1, 2: " in repr(lshfim.mine_bundles([range(3), []] * 50, min_len=4, adjust=False))


@pytest.mark.parametrize("max_len", [2, 3])
def test_too_many_are_refused_and_never_cut(max_len):
    data, options = [range(6), []] * 50, {"max_len": max_len, "adjust": False}
    n = len(lshfim.mine_bundles(data, top_k=None, **options))
    assert len(lshfim.mine_bundles(data, max_itemsets=n, **options)) == n
    assert len(lshfim.mine_bundles(data, max_itemsets=2, top_k=2, **options)) == 2
    with pytest.raises(LimitError, match=f"more than max_itemsets={n - 1} bundles"):
        lshfim.mine_bundles(data, max_itemsets=n - 1, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"min_len": 1},
        {"max_len": 1},
        {"min_count": None},
        {"min_lift": -1},
        {"alpha": 0},
        {"alpha": 5},
        {"adjust": "no"},
        {"top_k": 0},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        lshfim.mine_bundles(SHOP, **options)


def test_progress_is_told():
    phases = []
    data = Transactions([range(4), []] * 50)
    lshfim.mine_bundles(data, adjust=False, progress=lambda step: phases.append(step.phase))
    assert [*dict.fromkeys(phases)] == ["pairs", "assessing pairs", "bundles of 3 items", "bundles of 4 items", "done"]
