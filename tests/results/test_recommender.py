"""`Recommender` against its formula in plain Python."""

import csv
import io
import math
import pickle
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers.link_definition import defined_links, defined_scores
from helpers.memory import peak_growth
from helpers.strategies import MIXED_ITEMS, lists_from, mixed_baskets, other_baskets
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._kernels.base import Run
from lshfim._kernels.data import Database
from lshfim._kernels.links import LinkTable
from lshfim._results import recommending
from lshfim._results.recommender import hiding, model

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:The data has", "ignore:exclude names")]
SHOP = [["tea", "jam"], ["tea", "jam", "egg"], ["rice"], ["rice"], ["rice", "egg"], []]
QUEST = datasets.quest(1200, n_items=400, mean_length=12)


def close_to(value):
    return pytest.approx(value, rel=1e-5, abs=1e-7)


def check_against_the_formula(baskets, queries, per_item=100, novelty=0.0, exclude=(), n=5):
    built = lshfim.Recommender(baskets, per_item=per_item, novelty=novelty, exclude=exclude)
    baskets = [set(basket) - set(exclude) for basket in baskets]
    counts, (head_starts, links) = Counter(item for basket in baskets for item in basket), defined_links(baskets)

    kept = {(row.item, row.other): links[row.item, row.other] for row in built.table(None)}
    for item in counts:
        merits = sorted(defined_scores(head_starts, links, {item}).values(), reverse=True)
        assert sorted(defined_scores(head_starts, kept, {item}).values(), reverse=True) == close_to(merits[:per_item])

    rows = []
    for position, basket in enumerate(queries):
        found = built.recommend(basket, n)
        scores = defined_scores(head_starts, kept, basket)
        scores = {item: score / (counts[item] / len(baskets)) ** novelty for item, score in scores.items()}
        linked, fillers = found[: len(scores)], found[len(scores) :]
        assert len({each.item for each in found}) == len(found) == min(n, len(counts.keys() - set(basket)))
        assert [each.score for each in linked] == close_to(sorted(scores.values(), reverse=True)[:n])
        for item, score, rule in linked:
            (source,), both = rule.antecedent, sum({*rule.antecedent, item} <= each for each in baskets)
            assert score == close_to(scores[item]) and source in basket
            assert kept[source, item] == close_to(max(kept.get((each, item), 0) for each in basket))
            lift = both * len(baskets) / (counts[source] * counts[item])
            assert rule[1:] == ((item,), both, both / len(baskets), both / counts[source], lift)
        rest = {item: count for item, count in counts.items() if item not in basket and item not in scores}
        assert [rest[each.item] for each in fillers] == sorted(rest.values(), reverse=True)[: len(fillers)]
        assert all(each[1:] == (0, None) for each in fillers)
        rows += [(position, item, score, rule and rule.antecedent[0]) for item, score, rule in found]
    assert list(built.recommend_many(queries, n)) == rows


@given(
    mixed_baskets,
    other_baskets,
    st.sampled_from([1, 2, 100]),
    st.sampled_from([0, 0, 0.3, 1]),
    lists_from(MIXED_ITEMS, max_size=2),
    st.sampled_from([0, 1, 3, 9]),
)
def test_scores_reasons_and_fillers_follow_the_formula(baskets, queries, per_item, novelty, exclude, n):
    check_against_the_formula(baskets, queries, per_item, novelty, exclude, n)


@pytest.mark.parametrize(("per_item", "n"), [(1, 30), (20, 3), (150, 70)])
def test_long_lists_of_partners_are_cut_to_the_best(per_item, n, eager_threads):
    baskets = [*datasets.quest(150, n_items=200, mean_length=8), range(0, 200, 2)]
    check_against_the_formula(baskets, list(datasets.quest(6, n_items=200, seed=1)), per_item, n=n)


def test_ties_go_to_the_earlier_label():
    built = lshfim.Recommender([range(600)], per_item=200)
    assert [each.item for each in built.recommend([7, 3], 250)] == [i for i in range(252) if i not in (3, 7)]
    assert built.recommend([7, 3])[0].rule.antecedent == (3,)
    assert [each.item for each in built.recommend([599], None) if each.rule] == [*range(200)]


def test_the_table_is_what_each_item_gets_alone():
    built = lshfim.Recommender(QUEST, per_item=7, novelty=0.5)
    for n in (0, 3, 10):
        assert list(built.table(n)) == [
            (item, rank, other, score)
            for item in QUEST.labels
            for rank, (other, score, rule) in enumerate(built.recommend([item], n), 1)
            if rule
        ]


def test_the_model_does_not_depend_on_threads_cpu_or_order(eager_threads, simd_path):
    def saved(data, n_jobs):
        built = lshfim.Recommender(data, per_item=20, novelty=0.3, n_jobs=n_jobs)
        built.write(file := io.BytesIO())
        return file.getvalue(), list(built.recommend_many(QUEST[:200], n_jobs=n_jobs))

    shuffled = random.Random(0).sample([row[::-1] for row in QUEST], len(QUEST))
    assert saved(list(QUEST), 1) == saved(list(QUEST), 3) == saved(shuffled, 2)
    built = lshfim.Recommender(QUEST)
    assert all(built.recommend(row) == built.recommend(row[::-1]) for row in QUEST[:50])


@pytest.mark.threads
def test_threads_may_share_a_model():
    built = lshfim.Recommender(QUEST)

    def ask(first):
        part = QUEST[first : first + 150]
        return [*map(built.recommend, part)], list(built.recommend_many(part)), built.hit_rate(part)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(0, 1200, 150))) == [*map(ask, range(0, 1200, 150))]


def test_a_slice_offers_no_item_that_it_lacks():
    built = lshfim.Recommender(lshfim.Transactions(SHOP)[:1])
    assert [each.item for each in built.recommend(["rice"], None)] == ["jam", "tea"]
    assert list(built.recommend_many(SHOP, None)["item"]) == ["jam", "tea"] * 4


@pytest.mark.parametrize("data", [[], [[], []], [["tea"], ["tea"]]])
def test_data_with_no_pairs_gives_a_model_of_best_sellers(data):
    built = pickle.loads(pickle.dumps(lshfim.Recommender(data)))
    assert built.recommend(["jam"]) == [("tea", 0, None)] * any(data)
    assert (len(built.table()), len(built.recommend_many([]))) == (0, 0)
    assert built.hit_rate([["jam", "egg"]]) == (0, 0, 1)


def test_transactions_go_by_their_ids():
    table = lshfim.Recommender(SHOP).recommend_many(pd.Series([["tea"], [], ["jam"]], ["x", "y", "x"]), 1)
    assert [row[:2] for row in table] == [("x", "jam"), ("y", "rice"), ("x", "tea")]


def test_a_model_of_named_items_takes_their_codes():
    sales = {"order": [1, 1, 2, 2, 3], "sku": [17, 8, 17, 8, 9], "name": ["Tea", "Jam", "Tea", "Jam", "Rice"]}
    lshfim.Recommender(lshfim.Transactions.from_long(sales, name="name")).write(file := io.BytesIO())
    built = lshfim.load(io.BytesIO(file.getvalue()))
    expected = built.recommend(["Tea (17)"])
    assert [each.item for each in expected] == ["Jam (8)", "Rice (9)"]
    assert all(built.recommend(basket) == expected for basket in ([17], ["17", 99], [17, "Tea (17)"], pa.array([17])))
    assert [row.because for row in built.recommend_many([[17], [8]], 1)] == ["Tea (17)", "Jam (8)"]
    assert built.hit_rate([[17, 8]], 1).model == 1
    with pytest.warns(UserWarning, match="If they are one item"):
        assert lshfim.Recommender([["Tea (17)", "Jam"]]).recommend([17])[0].rule is None


def test_an_item_that_nearly_matches_gets_a_warning():
    built = lshfim.Recommender(SHOP)
    for ask in (
        lambda: built.recommend(["Tea"]),
        lambda: built.recommend_many([["Tea"]]),
        lambda: built.hit_rate([["Tea"]]),
    ):
        with pytest.warns(UserWarning, match="differ only by case"):
            ask()


@given(mixed_baskets, other_baskets, st.sampled_from([1, 2, 5]), lists_from(MIXED_ITEMS, max_size=1))
def test_the_hit_rate_of_one_transaction_is_that_of_hiding_one_of_its_items(baskets, later, n, exclude):
    built = lshfim.Recommender(baskets, exclude=exclude)
    excluded = {item for basket in baskets for item in basket if item in exclude}
    best_sellers = [each.item for each in built.recommend([], None)]
    for seed, basket in enumerate(later[:4]):
        basket, rate = set(basket) - excluded, built.hit_rate([basket], n, seed=seed)
        outcomes = {
            (
                hidden in [each.item for each in built.recommend(basket - {hidden}, n)],
                hidden in [item for item in best_sellers if item == hidden or item not in basket][:n],
                1,
            )
            for hidden in basket
        }
        assert rate in outcomes if len(basket) > 1 else math.isnan(rate.model + rate.popularity) and not rate[2]


def test_each_item_is_as_likely_to_be_hidden(monkeypatch):
    built = lshfim.Recommender([["tea", "jam"], ["rice"], ["rice"], ["rice"], ["egg"], ["egg"]])
    later = [["tea", "jam", "salt", "egg"], ["egg"], []] * 2000
    rate = built.hit_rate(later, 1)
    assert rate == (pytest.approx(0.5, abs=0.04), 0, 2000) and rate != built.hit_rate(later, 1, seed=1)
    assert built.hit_rate(later, 10**30)[:2] == pytest.approx((0.75, 0.75), abs=0.04)
    monkeypatch.setattr(hiding, "_SERVED_AT_ONCE", 70)
    steps = []
    assert built.hit_rate([row[::-1] for row in later], 1, progress=steps.append) == rate
    done = [step.done for step in steps if step.phase == "recommending"]
    assert len(done) > 50 and done == sorted(done)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda built: lshfim.Recommender(SHOP, per_item=0), "per_item must be"),
        (lambda built: lshfim.Recommender(SHOP, novelty=1.5), "novelty must be"),
        (lambda built: lshfim.Recommender(SHOP, exclude=[[1]]), "exclude must be"),
        (lambda built: lshfim.Recommender(SHOP, n_jobs=0), "n_jobs must be"),
        (lambda built: lshfim.Recommender(SHOP, progress="yes"), "progress must be"),
        (lambda built: lshfim.Recommender(lshfim.mine_rules(SHOP)), "takes the transactions"),
        (lambda built: built.recommend_many(built), "takes the transactions"),
        (lambda built: built.recommend({"tea": 1}), "not a mapping"),
        (lambda built: built.recommend(lshfim.Transactions(SHOP)[:1]), "to recommend_many"),
        (lambda built: built.recommend(["tea"], -1), "n must be"),
        (lambda built: built.table(1.5), "n must be"),
        (lambda built: built.hit_rate(SHOP, 0), "n must be"),
        (lambda built: built.hit_rate(SHOP, seed=-1), "seed must be"),
    ],
)
def test_bad_options_are_named(ask, message):
    with pytest.raises(lshfim.InputError, match=message):
        ask(lshfim.Recommender(SHOP))


def test_what_is_too_large_is_refused(monkeypatch):
    built = lshfim.Recommender(SHOP, per_item=10**30)
    monkeypatch.setattr(model, "MOST_LINKS", 4)
    monkeypatch.setattr(recommending, "MOST_RECOMMENDATIONS", 6)
    for ask in (lambda: lshfim.Recommender(SHOP), lambda: built.recommend_many(SHOP), built.table):
        with pytest.raises(lshfim.LimitError, match=r"Lower (per_item|n)\b"):
            ask()
    assert len(lshfim.Recommender(SHOP, per_item=1).table()) == len(built.table(1)) == 4


def test_memory_follows_the_items_and_not_the_pairs():
    setup = "data = lshfim.Transactions([range(5000)]); lshfim.Recommender([[1, 2]])"
    assert peak_growth(setup, "lshfim.Recommender(data, per_item=10, n_jobs=1)") < 5000 * 5000 / 4


def test_the_kernel_refuses_links_and_baskets_that_are_out_of_range():
    def table(link, end=1):
        starts, sellers = np.array([0, end, end], np.int64), np.array([0, 1], np.int32)
        return LinkTable(np.zeros(2, np.int32), starts, np.array([link], np.int32), np.ones(2), sellers)

    for bad in (([2, 1, 1],), ([-1, 1, 1],), ([1, 0, 1],), ([1, 1, 1], 2)):
        with pytest.raises(ValueError, match="out of range"):
            table(*bad)
    with pytest.raises(IndexError):
        table([1, 1, 1]).for_one([2], 1)
    with pytest.raises(lshfim.InputError, match="malformed"):
        rows = Database(np.array([0, 1], np.int64), np.array([0], np.int32), 2, Run())
        table([1, 1, 1]).for_many(rows, np.array([0, 2], np.int64), Run())


@pytest.mark.parametrize("name", ["retail.dat.gz", "BMS-WebView-1.dat.gz"])
def test_the_hit_rate_on_public_data_is_at_least_that_of_ease(name, public_data):
    table = csv.DictReader((public_data / "recommend.tsv").read_text().splitlines(), delimiter="\t")
    known = next(row for row in table if row["file"] == name)
    rows = [sorted(row) for row in lshfim.read(public_data / "benchmarks" / name)]
    later = [row for row in rows[len(rows) * 3 // 4 :] if len(row) > 1]
    later = later[:: max(len(later) // 10_000, 1)]
    hidden = np.array([row.pop(i * 7919 % len(row)) for i, row in enumerate(later)])
    offered = lshfim.Recommender(rows[: len(rows) * 3 // 4]).recommend_many(later, 10)["item"].reshape(-1, 10)
    assert (offered == hidden[:, None]).any(1).mean() >= float(known["ease"])
