"""Random data has no bundles, planted ones are found, and `mine_rules` says how many of its rules may be accidents."""

import pickle
import runpy
import sys
import weakref

import numpy as np
import pandas as pd
import pytest
from helpers import null_data
from helpers.project import ROOT

import lshfim
from lshfim._cli import main

N_RUNS = 100
SHOP = ROOT / "examples/shop.csv"


@pytest.mark.parametrize("n_rows", [100, 2000])
@pytest.mark.parametrize("kind", null_data.KINDS, ids=lambda kind: kind.__name__)
def test_at_most_alpha_of_random_data_has_a_bundle(kind, n_rows):
    data = [kind(np.random.default_rng(seed), n_rows) for seed in range(N_RUNS)]
    for alpha in (0.5, 0.05):  # a lower alpha can only lose bundles
        data = [each for each in data if len(lshfim.mine_bundles(each, alpha=alpha, top_k=1))]
        assert len(data) <= alpha * N_RUNS


def test_that_data_misleads_without_the_sizes_or_the_customers():
    random = np.random.default_rng(0)
    for kind in (null_data.mixed_sizes, null_data.skewed_items, null_data.busy_and_quiet_rows):
        assert len(lshfim.mine_bundles(kind(random), adjust=False)) > 20
    assert len(lshfim.mine_bundles(list(null_data.repeat_customers(random)))) > 20


def test_a_customer_with_hundreds_of_baskets_passes_unless_they_are_joined():
    """This is the limit that docs/bundles.md states."""
    data = null_data.repeat_customers(np.random.default_rng(0), 20_000, 2000)
    assert len(lshfim.mine_bundles(null_data.repeat_customers(np.random.default_rng(0), 20_000, 200))) > 0
    lines = [(customer, item) for customer, basket in zip(data.customers, data, strict=True) for item in basket]
    assert len(lshfim.mine_bundles(lshfim.Transactions.from_long(pd.DataFrame(lines), 0, 1))) == 0


@pytest.mark.parametrize("n_rows", [9000, 200_000])
def test_a_few_independent_items_in_many_rows_have_no_bundle(n_rows):
    for seed in range(20):
        random = np.random.default_rng(seed)
        assert len(lshfim.mine_bundles(random.random((n_rows, 10)) < random.random(10) ** 3)) == 0


def test_many_items_keep_their_strata_where_sizes_vary_only_a_little():
    random = np.random.default_rng(1)
    cells = random.random((12_000, 40)) < 0.1
    cells[:400, :2] = True
    variances = cells.var(axis=0).sum()
    assert 0 < cells.sum(axis=1).var() - variances < 4 * variances * (2 / len(cells)) ** 0.5
    by_size, plain = (lshfim.mine_bundles(cells, adjust=adjust).measure("expected")[0] for adjust in (True, False))
    assert by_size > 1.05 * plain


def test_a_handful_of_items_needs_no_allowance_for_size():
    """This is another stated limit. The worst of it is an expected count of 0, which the result points out."""
    random = np.random.default_rng(620)
    cells = random.random((1000, 6)) < random.random(6) ** 3
    with pytest.warns(UserWarning, match="so few items.* adjust=False"):
        assert "too few items to allow for size: pass adjust=False" in repr(lshfim.mine_bundles(cells))
    assert len(lshfim.mine_bundles(cells, adjust=False)) == 0
    assert "none is clearly stronger" in repr(lshfim.mine_rules(cells))


def test_a_false_bundle_among_few_items_comes_with_a_warning():
    cells = np.random.default_rng(0).random((5000, 4)) < 0.3
    cells[:, 1] = cells[:, 0]
    with pytest.warns(UserWarning, match="so few items"):
        assert frozenset([2, 3]) in lshfim.mine_bundles(cells).to_dict()
    assert [items for items, _ in lshfim.mine_bundles(cells, adjust=False)] == [(0, 1)]


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize(("first_item", "n_planted"), [(20, 300), (190, 40)], ids=["common", "rare"])
def test_a_planted_bundle_is_found_with_its_parts_and_nothing_else(size, first_item, n_planted):
    for seed in range(5):
        random, planted = np.random.default_rng(seed), tuple(range(first_item, first_item + size))
        cells = null_data.skewed_items(random, 5000)
        cells[np.ix_(random.choice(len(cells), n_planted, replace=False), planted)] = True
        found = lshfim.mine_bundles(cells).to_dict()
        assert frozenset(planted) in found
        assert len(found) == 2**size - size - 1


def test_a_popular_item_cannot_ride_on_a_good_pair():
    random = np.random.default_rng(0)
    cells = null_data.skewed_items(random, 5000)
    cells[:300, 50:52] = True
    assert [items for items, _ in lshfim.mine_bundles(cells)] == [(50, 51)]


def test_the_example_is_what_its_script_writes_and_has_just_its_meals():
    script = runpy.run_path(str(ROOT / "examples/make_shop.py"))
    assert SHOP.read_text().splitlines()[1:] == [",".join(map(str, line)) for line in script["lines"]()]
    options = {"transaction": "Order", "item": "Product", "where": "Quantity > 0"}
    found, with_habits = (
        lshfim.mine_bundles(lshfim.read(SHOP, **options, customer=customer)).to_dict()
        for customer in ("Customer", None)
    )
    meals = [*map(frozenset, script["MEALS"])]
    assert all(meal in found for meal in meals)
    assert all(any(bundle <= meal for meal in meals) for bundle in found)
    assert all(frozenset(habit) in with_habits for habit in script["HABITS"].values())


def test_the_best_rules_say_how_many_are_stronger_than_chance(tmp_path):
    cells = null_data.mixed_sizes(np.random.default_rng(0))
    assert "best 100 found, none is clearly stronger than chance" in repr(lshfim.mine_rules(cells, top_k=150))
    cells = null_data.skewed_items(np.random.default_rng(0))
    cells[:200, 50:52] = True
    data = lshfim.Transactions(cells)
    rules, kept = lshfim.mine_rules(data, max_antecedent_len=1), weakref.ref(data)
    del data
    sentence = "Of the best 100 found, 2 are clearly stronger than chance and basket size explain."
    for name in ("rules.parquet", "rules.html"):
        rules.write(tmp_path / name)
    assert kept() is None
    assert sentence in (tmp_path / "rules.html").read_text()
    for copy in (rules, rules.sorted()[:3], pickle.loads(pickle.dumps(rules)), lshfim.load(tmp_path / "rules.parquet")):
        assert sentence in repr(copy)
    assert "chance" not in repr(rules.evaluate(cells))
    assert "The best rule found is clearly stronger" in repr(lshfim.mine_rules(cells, top_k=1))


def test_the_command_line_says_it_too(tmp_path, capsys, monkeypatch):
    cells = null_data.mixed_sizes(np.random.default_rng(0))
    (path := tmp_path / "random.dat").write_text("".join(" ".join(map(str, row.nonzero()[0])) + "\n" for row in cells))
    assert main(["rules", str(path), "--limit", "1", "--format", "table"]) == 0
    assert "none is clearly stronger than chance" in capsys.readouterr().out
    assert main(["rules", str(path)]) == main(["bundles", str(path)]) == 0
    note, why_none = capsys.readouterr().err.splitlines()
    assert ("none is clearly stronger than chance" in note, why_none.endswith("pass --alpha none.")) == (True, True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["rules", str(ROOT / "examples/baskets.csv"), "-o", str(tmp_path / "rules.csv")]) == 0
    assert " are clearly stronger than chance" in capsys.readouterr().err


def test_sorting_on_the_command_line_ranks_all_the_bundles(tmp_path):
    options = {"transaction": "Order", "item": "Product", "value": "Price", "where": "Quantity > 0"}
    flags = [text for name, value in options.items() for text in (f"--{name}", value)]
    everything = lshfim.mine_bundles(lshfim.read(SHOP, **options), top_k=None, alpha=None, min_lift=1)
    richest = everything.sorted("value")
    assert not richest[:100].to_dict().keys() <= everything[:100].to_dict().keys()
    for more, expected in [
        ("", everything[:100]),
        ("--limit 120", everything[:120]),
        ("--sort value", richest[:100]),
        ("--sort value -k 3", richest[:3]),
        ("--sort value -k none", richest),
    ]:
        given = [*flags, "--alpha", "none", "--min-lift", "1", *more.split(), "-o", str(tmp_path / "found.parquet")]
        assert main(["bundles", str(SHOP), *given]) == 0
        assert list(lshfim.load(tmp_path / "found.parquet")) == list(expected)
