"""Each form of search node against brute force. The cost model is set so that a few rows reach it."""

import functools
from collections import Counter

import pytest
from helpers.brute_force import assert_is_top, brute_force
from helpers.choices import TARGETS
from helpers.costs import DEEP, DENSE, FORCED, TRANSPOSED, UNTRANSPOSED, costs_of
from helpers.strategies import NO_CONSTRAINTS, constraints, small_basket
from hypothesis import example, given, note
from hypothesis import strategies as st

import lshfim
from lshfim._kernels.search import node_counts

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]


@pytest.mark.parametrize("target", TARGETS)
def test_each_form_matches_brute_force(target, eager_threads):
    reached = {forced: set() for forced in FORCED}

    @given(
        st.lists(st.tuples(small_basket, st.sampled_from([1, 1, 2, 64, 300])), max_size=16),
        st.sampled_from([1, 2, 3, 65, 400]),
        constraints(),
        st.integers(1, 30),
    )
    @example(DEEP, 65, NO_CONSTRAINTS, 30)
    def check(rows, min_count, options, k):
        baskets = [basket for basket, times in rows for _ in range(times)]
        data, expected = lshfim.Transactions(baskets), brute_force(baskets, min_count, target, **options)
        for forced, (coefficients, _) in FORCED.items():
            note(forced)
            before = Counter(node_counts())
            with costs_of(**coefficients):
                result = lshfim.mine(data, min_count=min_count, target=target, n_jobs=2, **options)
                assert (result.to_dict(), len(result)) == (expected, len(expected))
                assert_is_top(lshfim.mine(data, min_count=min_count, target=target, top_k=k, **options), expected, k)
            reached[forced].update(Counter(node_counts()) - before)

    check()
    for forced, (_, forms) in FORCED.items():
        assert reached[forced] >= forms, forced


def test_children_that_are_not_extended_get_no_rows():
    baskets, before = [basket for basket, _ in DEEP], Counter(node_counts())
    with costs_of(dense_pair=1e18, **UNTRANSPOSED):
        assert lshfim.mine(baskets, min_count=1, max_len=2).to_dict() == brute_force(baskets, 1, max_len=2)
    assert set(Counter(node_counts()) - before) == {"sparse", "counts only"}


@functools.cache
def wide_case(target, min_count):
    """Data with over 300 frequent items, and its itemsets."""
    baskets = [*lshfim.datasets.quest(900, n_items=900, mean_length=4, n_patterns=900)]
    baskets = [basket[:6] for i, basket in enumerate(baskets) for _ in range(1 + i % 3 * min_count // 3)]
    data = lshfim.Transactions(baskets)
    assert (data.item_counts >= min_count).sum() > 300
    return data, brute_force(baskets, min_count, target)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("min_count", [2, 9, 17])
def test_transposed_nodes_wider_than_a_group_match_brute_force(target, min_count, simd_path):
    (data, expected), before = wide_case(target, min_count), Counter(node_counts())
    with costs_of(**DENSE | TRANSPOSED):
        assert lshfim.mine(data, min_count=min_count, target=target).to_dict() == expected
    assert (Counter(node_counts()) - before)["transposed"]
    with costs_of(dense_pair=1e18, **UNTRANSPOSED):
        assert lshfim.mine(data, min_count=min_count, target=target).to_dict() == expected


@pytest.mark.parametrize("target", ["closed", "maximal"])
def test_a_node_at_the_length_limit_is_transposed_if_its_pairs_are_counted(target):
    baskets, before = [basket for basket, _ in DEEP], Counter(node_counts())
    with costs_of(**DENSE | TRANSPOSED):
        assert lshfim.mine(baskets, min_count=16, target=target, max_len=1).to_dict() == brute_force(
            baskets, 16, target, max_len=1
        )
    assert (Counter(node_counts()) - before)["transposed"]


@pytest.mark.parametrize("copies", [1, 40])
def test_a_node_whose_count_top_k_has_passed(copies):
    """Its estimate once indexed an array out of range, which only the sanitizers see."""
    baskets = [[0, 1], [0, 1, 2, 3, 4, 5], [1, 2], [1, 2, 3], [0, 1, 2, 3, 4]] * copies
    result = lshfim.mine(baskets, min_count=3, target="closed", top_k=1, include=[2], min_len=2)
    assert list(result) == [((1, 2), 4 * copies)]
