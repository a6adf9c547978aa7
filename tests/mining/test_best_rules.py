"""`mine_rules` against scoring every rule, in exact arithmetic."""

import csv
import functools
import math
import pickle
import re
import warnings
from fractions import Fraction

import numpy as np
import pytest
from helpers.baskets import baskets_of
from helpers.brute_force import all_counts, subsets
from helpers.costs import DEEP_BASKETS, DENSE, FORCED, SUMMED_ROWS, costs_of
from helpers.strategies import awkward_baskets
from hypothesis import example, given, note
from hypothesis import strategies as st

import lshfim
from lshfim._data.transactions import database_of
from lshfim._kernels.base import Run
from lshfim._kernels.best_rules import RuleSearch
from lshfim._mining import best_rules as _best_rules
from lshfim._mining import long_waits

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(antecedent|consequent) names")]

RANKINGS = ["log_likelihood", "leverage", "lift", "confidence"]
FORMS = "sparse", "dense", "sparse, then dense", "sparse, then narrow", "merged", "merged and transposed"
WAYS = {name: FORCED[name][0] for name in (*FORMS, "twins and ceilings")} | {"summed rows": SUMMED_ROWS}


@functools.cache
def exact_score(by, n, a, c, both):
    """For the log-likelihood G, it is exp(G / 2), which is rational."""
    if both * n <= a * c:
        return 0
    if by != "log_likelihood":
        ratios = {"leverage": (both * n - a * c, n * n), "lift": (both * n, a * c), "confidence": (both, a)}
        return Fraction(*ratios[by])
    cells, margins = (both, a - both, c - both, n - a - c + both, n), (a, n - a, c, n - c)
    return Fraction(math.prod(x**x for x in cells), math.prod(x**x for x in margins))


def all_rules(baskets, min_count, by, min_confidence=0.0, min_lift=None, antecedent=None, consequent=None,
              max_antecedent_len=4, non_redundant=True):  # fmt: skip
    """{(antecedent, consequent): (exact score, count)}."""
    counts, n, rules = all_counts(baskets), len(baskets), {}
    for items, both in counts.items():
        if both < min_count or len(items) < 2:
            continue
        for item in items:
            left, right = items - {item}, frozenset([item])
            a, c = counts[left], counts[right]
            score = exact_score(by, n, a, c, both)
            parts = subsets(left)[:-1]
            if (
                score and both / a >= min_confidence and both * n / (a * c) >= (min_lift or 0)
                and (antecedent is None or left <= set(antecedent)) and (consequent is None or item in consequent)
                and len(left) <= (max_antecedent_len or len(left))
                and not (non_redundant and any(
                    exact_score(by, n, counts[part], c, counts[part | right]) >= score for part in parts
                ))
            ):  # fmt: skip
                rules[left, right] = score, both
    return rules


def best_scores(rules, top_k):
    return sorted((score for score, _ in rules.values()), reverse=True)[:top_k]


def assert_are_best(expected, best, baskets, min_count, by, top_k, options):
    rules = lshfim.mine_rules(baskets, min_count=min_count, by=by, top_k=top_k, n_jobs=2, **options)
    found = [expected[sides] for sides in rules.to_dict()]
    assert [score for score, _ in found] == best
    assert [count for _, count in found] == rules.counts.tolist()
    if by == "log_likelihood":
        scores = [2 * (math.log(score.numerator) - math.log(score.denominator)) for score, _ in found]
        assert rules.measure(by).tolist() == pytest.approx(scores, abs=1e-9)
    else:
        assert rules.measure(by).tolist() == [float(score) for score, _ in found]
    everything = lshfim.mine_rules(baskets, min_count=min_count, by=by, top_k=None, n_jobs=1, **options)
    assert (list(rules), len(everything)) == (list(everything[:top_k]), len(expected))
    ranks = [(-score, -rule.count, len(rule.antecedent)) for score, rule in zip(rules.measure(by), rules, strict=True)]
    assert ranks == sorted(ranks)


@given(st.lists(st.lists(st.integers(0, 5)), max_size=20), st.sets(st.integers(0, 5)), st.sampled_from(RANKINGS))
def test_excluded_items_are_as_if_not_in_the_data(baskets, exclude, by):
    exclude &= {item for basket in baskets for item in basket}
    without = [[item for item in basket if item not in exclude] for basket in baskets]
    options = {"min_count": 1, "by": by, "top_k": 7}
    assert list(lshfim.mine_rules(baskets, exclude=exclude, **options)) == list(lshfim.mine_rules(without, **options))


some_items = st.none() | st.lists(st.integers(0, 7), max_size=7)
constraints = st.fixed_dictionaries(
    {"non_redundant": st.booleans(), "max_antecedent_len": st.sampled_from([None, 1, 2, 3, 4])},
    optional={
        "min_confidence": st.sampled_from([0.0, 0.5, 2 / 3, 0.8, 1.0]),
        "min_lift": st.sampled_from([0, 1.0, 1.25, 2]),
        "antecedent": some_items,
        "consequent": some_items,
    },
)


@given(
    awkward_baskets(),
    st.sampled_from([1, 1, 2, 5, 71]),
    st.sampled_from(RANKINGS),
    st.sampled_from([1, 2, 5, 12, 100]),
    constraints,
)
@example(DEEP_BASKETS, 1, "log_likelihood", 40, {"max_antecedent_len": None})
@example(DEEP_BASKETS, 2, "confidence", 40, {"max_antecedent_len": None})
def test_the_best_rules_match_brute_force(eager_threads, baskets, min_count, by, top_k, options):
    expected = all_rules(baskets, min_count, by, **options)
    data, best = lshfim.Transactions(baskets), best_scores(expected, top_k)
    for way, coefficients in WAYS.items():
        note(way)
        with costs_of(worth_sharing=0, **coefficients):
            assert_are_best(expected, best, data, min_count, by, top_k, options)


@pytest.mark.parametrize("by", RANKINGS)
def test_rare_items_are_ranked_after_the_common_ones(by, monkeypatch):
    monkeypatch.setattr(_best_rules, "_COMMON_ITEMS", 6)
    baskets = [basket[:5] for basket in lshfim.datasets.quest(200, n_items=60, mean_length=3, n_patterns=40)]
    for top_k, common in ((1, 0), (3, 90), (30, 0)):
        rows = baskets + [["x", "y", "z"]] * common
        expected = all_rules(rows, 2, by)
        assert_are_best(expected, best_scores(expected, top_k), rows, 2, by, top_k, {})


def correlated_flags(n_rows, n_flags):
    """Each flag says whether one of three hidden numbers passes its own threshold. A few are then cleared."""
    random = np.random.default_rng(0)
    flags = random.random((n_rows, 3))[:, np.arange(n_flags) % 3] < random.uniform(0.2, 0.9, n_flags)
    return lshfim.Transactions(flags & (random.random(flags.shape) < 0.99))


@pytest.mark.parametrize("by", RANKINGS)
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (lshfim.datasets.survey(1500, n_questions=9), {}),
        (lshfim.datasets.survey(1500, n_questions=9), {"min_confidence": 0.75, "min_lift": 1.2}),
        (lshfim.datasets.survey(150, n_questions=70), {"max_antecedent_len": 2}),
        (correlated_flags(5000, 14), {}),
        (correlated_flags(5000, 14), {"non_redundant": False, "max_antecedent_len": 3}),
    ],
)
def test_all_ways_to_search_give_the_same_rules_on_longer_columns(eager_threads, data, options, by):
    """Sparse nodes have none of the bounds on misses, and no bars."""
    find = functools.partial(lshfim.mine_rules, data, min_count=12, by=by, top_k=30, n_jobs=2, **options)
    with costs_of(**WAYS["sparse"]):
        expected = list(find())
    assert len(expected) == 30
    changing_often = DENSE | {"first_choice_seconds": 0, "least_change_gain": -1}
    for coefficients in (WAYS["dense"], WAYS["merged"], SUMMED_ROWS, changing_often):
        with costs_of(**coefficients):
            assert list(find()) == expected


def test_rules_that_tie_at_a_confidence_of_one_go_by_count():
    values = np.random.default_rng(0).random(6000)
    flags = values[:, None] < np.linspace(0.11, 0.99, 300)  # each implies all the later ones
    rules = lshfim.mine_rules(flags, 0.1, by="confidence", top_k=3)
    counts = flags.sum(axis=0)
    expected = [((298,), (299,), counts[298]), ((297,), (298,), counts[297]), ((297,), (299,), counts[297])]
    assert [rule[:3] for rule in rules] == expected


def test_a_long_search_warns_of_its_time_and_of_a_quick_size(monkeypatch):
    monkeypatch.setattr(long_waits, "_FIRST_LOOK_SECONDS", 0)
    noise = lshfim.datasets.survey(1000, n_questions=400, n_groups=1)
    words = r"may take (about \d+ (minutes|hours|days)|months).* With max_antecedent_len=[12] it takes about"
    with warnings.catch_warnings(), pytest.raises(UserWarning, match=words):
        warnings.simplefilter("error")
        lshfim.mine_rules(noise)


def test_a_forecast_of_longer_rules_can_be_taken_among_the_pairs():
    data = lshfim.datasets.survey(300, n_questions=200)
    anywhere = np.ones(len(data.labels), np.uint8)
    search = RuleSearch(
        database_of(data), by="leverage", top_k=100, min_confidence=0, min_lift=0, may_precede=anywhere,
        may_follow=anywhere, non_redundant=True, max_rules=100, max_effort=0,
    )  # fmt: skip
    search.ask_for_outlook(4)
    with costs_of(outlook_seconds=0.02):
        assert search.search(1, 1, Run(1)) is None
    assert search.take_outlook()[0] > 0
    assert (
        search.take_rules()[4].tolist() == lshfim.mine_rules(data, by="leverage", max_antecedent_len=1).counts.tolist()
    )


def test_a_forecast_changes_no_rule_and_warns_only_once(monkeypatch):
    data = lshfim.datasets.survey(3000, n_questions=30)
    expected = list(lshfim.mine_rules(data))
    monkeypatch.setattr(long_waits, "_FIRST_LOOK_SECONDS", 0)
    monkeypatch.setattr(long_waits, "_LONG_SECONDS", 0)
    slow_way = costs_of(outlook_seconds=0.01, first_choice_seconds=1e9)
    with slow_way, pytest.warns(UserWarning, match="by a rough forecast") as caught:
        assert list(lshfim.mine_rules(data, n_jobs=1)) == expected
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_lift": 3}, r"No rule can reach min_lift=3.0. The rarest possible .* lift to 1,000 / 460.$"),
        ({"min_lift": 2.1, "max_antecedent_len": 3}, "No rule that is not redundant .* reaches min_lift=2.1.$"),
    ],
)
def test_wording_an_empty_result_is_no_long_search(options, words):
    coins = np.random.default_rng(0).random((1000, 200)) < 0.5
    assert re.search(words, repr(lshfim.mine_rules(coins, 0.02, **options)))


def test_a_rare_consequent_keeps_the_items_of_its_rows():
    baskets = baskets_of("abz*2 acz bz ab*3 c*9 de*20")
    expected = all_rules(baskets, 2, "leverage", consequent=["z"])
    assert_are_best(expected, best_scores(expected, 9), baskets, 2, "leverage", 9, {"consequent": ["z"]})


def test_a_part_far_below_makes_a_long_rule_redundant():
    """Each item of abcde removes misses, and no four of them are as confident of z as all five are. But a alone is."""
    baskets = baskets_of("abcdez*3 abcde abcd abce abde acde bcde az*30 y*40")
    rules = lshfim.mine_rules(baskets, min_count=1, by="confidence", top_k=None, max_antecedent_len=None).to_dict()
    assert (frozenset("abcde"), frozenset("z")) not in rules
    assert rules.keys() == all_rules(baskets, 1, "confidence", max_antecedent_len=None).keys()


def test_thousands_of_equal_columns_are_no_trouble():
    rules = lshfim.mine_rules([range(1500), range(1500), [-1]], top_k=2, non_redundant=False, max_antecedent_len=None)
    assert [rule[:3] for rule in rules] == [((0,), (1,), 2), ((0,), (2,), 2)]


@given(st.data(), st.sampled_from(RANKINGS), st.integers(1, 4), st.booleans())
def test_leaving_out_late_twins_changes_no_rule(data, by, top_k, non_redundant):
    groups = data.draw(st.lists(st.sets(st.integers(0, 2)), min_size=2, max_size=6))
    baskets = [[item for item in range(30) if item % 3 in group] for group in groups]
    sides = {side: data.draw(st.none() | st.sets(st.integers(0, 29))) for side in ("antecedent", "consequent")}
    options = {"min_count": 1, "by": by, "top_k": top_k, "non_redundant": non_redundant, "max_antecedent_len": 2}
    with costs_of(long_row=0):
        found = list(lshfim.mine_rules(baskets, **options, **sides))
    assert found == list(lshfim.mine_rules(baskets, **options, **sides))


def test_two_long_rows_give_the_rules_of_their_first_own_items():
    rules = lshfim.mine_rules([range(10_000), range(9_000, 19_000)], top_k=3)
    assert [rule[:3] for rule in rules] == [((0,), (1,), 1), ((0,), (2,), 1), ((0,), (3,), 1)]


def test_the_score_is_shown_and_kept_but_not_exported():
    rules = lshfim.mine_rules(baskets_of("ab*3 a c*4"))
    for each in (rules, rules[:1], pickle.loads(pickle.dumps(rules))):
        assert repr(each).splitlines()[1].endswith("log_likelihood")
    split = lshfim.mine(baskets_of("ab*3 a c*4"), min_count=1).rules(0)
    assert list(rules.to_pandas()) == list(split.to_pandas())
    assert split.sorted("log_likelihood").measure("log_likelihood").tolist() == rules.measure("log_likelihood").tolist()
    assert lshfim.mine(baskets_of("ab a*3 b*3"), min_count=1).rules(0).measure("log_likelihood").tolist() == [0, 0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "lift"}, "With by='lift'.*Give min_support or min_count"),
        ({"by": "confidence"}, "Give min_support or min_count"),
        ({"top_k": None}, "top_k=None, give min_support"),
        ({"by": "support"}, "by must be one of"),
        ({"top_k": 0}, "top_k must be"),
        ({"min_support": 0.5, "min_count": 2}, "not both"),
        ({"min_confidence": 2}, "min_confidence must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_options_are_refused_before_the_data_is_read(options, words):
    with pytest.raises(lshfim.InputError, match=words):
        lshfim.mine_rules("no such file", **options)


def test_itemsets_are_not_taken_for_transactions():
    with pytest.raises(lshfim.InputError, match="call their rules method"):
        lshfim.mine_rules(lshfim.mine([[1, 2]], 1))


def test_too_many_rules_are_refused_and_never_cut():
    baskets = baskets_of("abc*2 d")
    assert len(lshfim.mine_rules(baskets, max_rules=6)) == 6
    assert len(lshfim.mine_rules(baskets, top_k=5, max_rules=5)) == 5
    for options in ({}, {"top_k": None, "min_count": 1}):
        with pytest.raises(lshfim.LimitError, match="more than max_rules=5 rules"):
            lshfim.mine_rules(baskets, max_rules=5, **options)


SOME = baskets_of("ab*2 a b c*4")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: lshfim.mine(SOME, 0.1).rules(), "highest confidence is 0.666, which is below min_confidence=0.8"),
        (lambda: lshfim.mine(SOME, 0.1).rules(0.5, min_lift=3), "a lift below min_lift=3.0. The highest .* is 0.666"),
        (lambda: lshfim.mine(SOME, 0.3).rules(), "No itemset has two or more items"),
        (lambda: lshfim.mine(SOME, 0.1).rules(consequent="c"), "No itemset can be split as antecedent, consequent"),
        (lambda: lshfim.mine_rules(SOME, min_confidence=0.7), "is 0.666, which is below min_confidence=0.7"),
        (lambda: lshfim.mine_rules(SOME, min_lift=3), "Each rule has a lift below min_lift=3.0 .* is 0.666"),
        (lambda: lshfim.mine_rules(SOME, min_count=3), "No items are together more .* in at least 3 transactions"),
        (lambda: lshfim.mine_rules(SOME, consequent="c", min_lift=2), "No items that antecedent and consequent allow"),
        (lambda: lshfim.mine_rules(SOME, consequent="z"), "consequent allows no item of the data"),
        (lambda: lshfim.mine_rules(SOME, min_count=9), "from 8 transactions. A rule would need 9"),
        (lambda: lshfim.mine_rules([]), "0 rules from 0 transactions.$"),
    ],
)
def test_an_empty_result_says_why(make, words):
    rules = make()
    for each in (rules, rules.sorted().with_p_values(), pickle.loads(pickle.dumps(rules))):
        assert len(each) == 0
        assert re.search(words, repr(each))


def test_the_public_data_has_the_known_scores(public_data):
    with (public_data / "best_rules.tsv").open() as file:
        known = [row for row in csv.DictReader(file, delimiter="\t") if not row["file"].startswith("journey")]
    assert known
    for row in known:
        scores = lshfim.mine_rules(next(public_data.glob(f"*/{row['file']}"))).measure("log_likelihood")
        expected = [float(row[name]) for name in ("first", "last", "sum")]
        assert [scores[0], scores[99], scores.sum()] == pytest.approx(expected, abs=1e-3)
