import math
from fractions import Fraction

import numpy as np
import pytest
from helpers.baskets import baskets_of
from helpers.brute_force import all_counts, subsets
from helpers.choices import TARGETS
from helpers.strategies import small_baskets
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lshfim
from lshfim import datasets

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:.* names .* which the data does not have")]


def brute_force_rules(
    baskets,
    itemsets,
    min_confidence,
    min_lift,
    antecedent,
    consequent,
    max_antecedent_len,
    max_consequent_len,
    non_redundant,
):
    counts, rules = all_counts(baskets), {}
    for whole in itemsets:
        for left in subsets(whole)[:-1]:
            right, confidence = whole - left, Fraction(counts[whole], counts[left])
            if (
                confidence >= Fraction(str(min_confidence))
                and confidence * len(baskets) / counts[right] >= Fraction(str(min_lift or 0))
                and (antecedent is None or left <= antecedent)
                and (consequent is None or right <= consequent)
                and len(left) <= (max_antecedent_len or 99)
                and len(right) <= (max_consequent_len or 99)
                and not (
                    non_redundant
                    and any(Fraction(counts[part | right], counts[part]) >= confidence for part in subsets(left)[:-1])
                )
            ):
                rules[left, right] = counts[whole]
    return rules


sides = st.none() | st.frozensets(st.integers(0, 7), min_size=3)
rule_options = st.fixed_dictionaries(
    {
        "min_confidence": st.sampled_from([0, 0.2, 0.5, 0.6, 0.8, 1]),
        "min_lift": st.sampled_from([None, None, 1, 1.2, 2]),
        "antecedent": sides,
        "consequent": sides,
        "max_antecedent_len": st.none() | st.integers(1, 3),
        "max_consequent_len": st.none() | st.integers(1, 3),
        "non_redundant": st.booleans(),
    }
)
selections = st.sampled_from([{}, {"top_k": 12}, {"min_len": 3}, {"include": [1]}, {"exclude": [2], "max_len": 4}])


@pytest.mark.parametrize("target", TARGETS)
@given(small_baskets, st.integers(1, 3), selections, rule_options)
def test_rules_match_brute_force(target, baskets, min_count, selection, options):
    itemsets = lshfim.mine(baskets, min_count=min_count, target=target, **selection)
    for part in (itemsets, itemsets[::3]):
        rules, expected = part.rules(**options), brute_force_rules(baskets, part.to_dict(), **options)
        assert rules.to_dict() == expected
        assert len(rules) == len(expected)


@pytest.mark.parametrize(
    ("baskets", "mining", "options", "expected"),
    [
        ("ab*4 a c", {"min_count": 4}, {"min_confidence": 0.8}, {"a>b": 4 / 5, "b>a": 1}),
        ("ab*2 a", {"min_count": 2, "target": "maximal"}, {"min_confidence": 0.5}, {"b>a": 1, "a>b": 2 / 3}),
        ("bes abe bns", {"min_count": 2}, {"min_confidence": 1, "consequent": ["b"]}, {"e>b": 1, "s>b": 1}),
        ("abc ac b", {"min_count": 1}, {"min_confidence": 1, "non_redundant": True}, {"a>c": 1, "c>a": 1}),
        ("a b c", {"min_support": 0.5}, {}, {}),
    ],
)
def test_known_cases(baskets, mining, options, expected):
    rules = lshfim.mine(baskets_of(baskets), **mining).rules(**options)
    assert {"".join(rule.antecedent) + ">" + "".join(rule.consequent): rule.confidence for rule in rules} == expected


def test_a_rule_has_its_measures():
    (rule,) = rules = lshfim.mine(baskets_of("ab*3 a b*2 c*4"), min_count=3).rules(0.7)
    assert rule == lshfim.Rule(("a",), ("b",), 3, 0.3, 0.75, 1.5)
    row = rules.to_pandas().iloc[0]
    assert row.iloc[2:].to_dict() == pytest.approx(
        {"antecedent support": 0.4, "consequent support": 0.5, "support": 0.3, "confidence": 0.75, "lift": 1.5,
         "representativity": 1, "leverage": 0.1, "conviction": 2, "zhangs_metric": 5 / 9, "jaccard": 0.5,
         "certainty": 0.5, "kulczynski": 0.675, "count": 3}
    )  # fmt: skip


def test_a_huge_closed_set_is_split_only_as_far_as_asked():
    closed = lshfim.mine([range(50)] * 2, min_count=2, target="closed")
    assert len(closed.rules(max_consequent_len=2)) == len(closed.rules(max_antecedent_len=2)) == 50 + math.comb(50, 2)
    assert len(closed.rules(consequent=[3, 4])) == 3


def test_max_rules_is_exact():
    itemsets = lshfim.mine(baskets_of("abc*2"), min_count=2)
    assert len(itemsets.rules(max_rules=12)) == len(itemsets.rules(max_rules=None)) == 12
    with pytest.raises(lshfim.LimitError, match=r"max_rules=11.*min_confidence"):
        itemsets.rules(max_rules=11)


@pytest.mark.parametrize(
    "name", ["min_confidence", "min_lift", "max_antecedent_len", "max_consequent_len", "max_rules"]
)
def test_bad_options_are_named(name):
    with pytest.raises(lshfim.InputError, match=name):
        lshfim.mine([["a"]], 1).rules(**{name: -1})


@pytest.mark.parametrize("n", [40, 3000, 300_000])
def test_fisher_and_its_corrections(n):
    rules = lshfim.mine(datasets.survey(n, n_questions=4, n_answers=3), 0.05).rules(0)
    left, right = (np.rint(rules.measure(f"{side} support") * n) for side in ("antecedent", "consequent"))
    p = stats.hypergeom.sf(rules.counts - 1, n, left, right)
    assert rules.with_p_values().measure("p_value") == pytest.approx(p, rel=1e-7, abs=1e-290)

    def adjusted(*arguments, **options):
        return pytest.approx(rules.with_p_values(*arguments, **options).measure("p_adjusted"), rel=1e-6, abs=1e-280)

    assert np.minimum(p * 10**6, 1) == adjusted("bonferroni", n_tests=10**6)
    assert [min(max(q * (p >= q).sum() for q in p[p <= own]), 1) for own in p] == adjusted("holm")
    if hasattr(stats, "false_discovery_control"):
        for name in ("bh", "by"):
            assert stats.false_discovery_control(p, method=name) == adjusted(name)
