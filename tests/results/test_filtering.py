"""`filter` against plain Python."""

import pytest
from helpers.baskets import rules_of
from helpers.strategies import mixed_baskets, mixed_items
from hypothesis import given
from hypothesis import strategies as st

import lshfim

pytestmark = [
    pytest.mark.core,
    pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*(which the data does not have|differ only in type)"),
]

SHOP = [["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]]
some_items = st.lists(mixed_items, max_size=2)


@given(mixed_baskets, some_items, some_items, st.integers(1, 3), st.none() | st.integers(1, 3))
def test_filtering_itemsets(baskets, include, exclude, min_len, max_len):
    itemsets = lshfim.mine(baskets, min_count=1)
    assert list(itemsets.filter(include, exclude, min_len, max_len)) == [
        (items, n)
        for items, n in itemsets
        if set(include) <= set(items) and not set(exclude) & set(items) and min_len <= len(items) <= (max_len or 9)
    ]


@given(mixed_baskets, st.tuples(*[st.lists(mixed_items, max_size=1) | some_items] * 3), st.data())
def test_filtering_rules(baskets, items, data):
    rules, (left, right, neither) = rules_of(baskets), map(set, items)
    least = [data.draw(st.none() | st.sampled_from(values)) for values in ([0.5, 2 / 3, 1], [1, 1.5], [0, 2])]
    assert list(rules.filter(*items, *least)) == [
        rule
        for rule in rules
        if left <= set(rule.antecedent)
        and right <= set(rule.consequent)
        and not neither & {*rule.antecedent, *rule.consequent}
        and all(value >= (bound or 0) for value, bound in zip((*rule[4:], rule.count), least, strict=True))
    ]


def test_filtering_by_an_unknown_item_warns():
    with pytest.warns(UserWarning, match="in_consequent names 'Tea'"):
        assert len(rules_of(SHOP).filter(in_consequent="Tea")) == 0
