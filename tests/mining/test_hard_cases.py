"""Small answers that would take hours to find the plain way, and refusals that name the right limit.

Only the answers are tested. `python -m bench hard` has the times.
"""

import itertools
import random
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers.baskets import random_rows
from helpers.brute_force import brute_force
from helpers.choices import LEVEL_METHODS, TARGETS
from helpers.costs import costs_of
from helpers.strategies import constraints, small_baskets
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import LimitError, datasets

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]

DENSE = datasets.survey(3000, n_questions=37, n_answers=2)


def closed_by_intersecting(rows, min_count):
    closed = set()
    for row in map(frozenset, rows):
        closed |= {row, *(row & items for items in closed)}
    counts = {items: sum(map(items.issubset, map(set, rows))) for items in closed if items}
    return {items: n for items, n in counts.items() if n >= min_count}


def in_the_order_of_ties(itemsets, baskets, include=()):
    counts = Counter(item for basket in baskets if set(basket) >= set(include) for item in set(basket))
    return sorted(itemsets, key=lambda s: (-itemsets[s], len(s), sorted((counts[item], item) for item in s)))


@pytest.mark.parametrize("target", TARGETS)
@given(small_baskets, st.integers(1, 3), constraints(), st.integers(1, 40))
def test_ties_go_to_the_rarest_items(target, eager_threads, baskets, min_count, options, k):
    expected = in_the_order_of_ties(brute_force(baskets, min_count, target, **options), baskets, options["include"])
    result = lshfim.mine(baskets, min_count=min_count, target=target, top_k=k, **options)
    assert set(result.to_dict()) == set(expected[:k])


@pytest.mark.parametrize(
    "data",
    [datasets.quest(3000), datasets.survey(3000, n_questions=5), random_rows(40, 3000)],
    ids=["sparse", "equal", "long"],
)
def test_the_maximal_itemsets_at_a_count_of_one_are_rows(data, eager_threads):
    rows = Counter(map(frozenset, data))
    expected = {row: n for row, n in rows.items() if not any(map(row.__lt__, rows))}
    assert lshfim.mine(data, min_count=1, target="maximal").to_dict() == expected
    best = lshfim.mine(data, top_k=10, target="maximal")
    assert set(best.to_dict()) == set(in_the_order_of_ties(expected, data)[:10])


@pytest.mark.parametrize("min_len", [7, 30])
def test_top_k_among_countless_ties(min_len):
    rows = random_rows(2000, 60)
    best = lshfim.mine(rows, top_k=10, min_len=min_len).to_dict()
    assert [(len(items), n) for items, n in best.items()] == [(min_len, 1)] * 10
    assert all(sum(map(items.issubset, rows)) == 1 for items in best)


def test_no_generator_holds_an_item_of_every_row():
    rows = [(*row, -1) for row in DENSE]
    assert len(lshfim.mine(rows, top_k=5, target="generators", include=[-1])) == 0
    assert len(lshfim.mine(rows, top_k=5, target="generators", include=[-1], memory_limit="2M")) == 0
    assert list(lshfim.mine([*rows, []], top_k=5, target="generators", include=[-1])) == [((-1,), 3000)]


@pytest.mark.parametrize(
    ("second", "count"), [(range(0, 200_000, 2), 2), (range(1, 200_000, 2), 1), (range(10**5, 3 * 10**5, 2), 1)]
)
def test_the_longest_itemsets_of_two_long_rows(second, count):
    rows = [set(range(0, 200_000, 2)), set(second)]
    best = lshfim.mine(rows, top_k=3, min_len=99_999).to_dict()
    assert [(len(items), n, sum(map(items.issubset, rows))) for items, n in best.items()] == [
        (99_999, count, count)
    ] * 3
    assert set(lshfim.mine(rows, min_count=1, min_len=100_000).to_dict()) == set(map(frozenset, rows))


def test_nearly_all_of_a_long_row():
    expected = {frozenset(items): 1 for size in (58, 59, 60) for items in itertools.combinations(range(60), size)}
    result = lshfim.mine([range(60), []], min_count=1, min_len=58)
    assert (result.to_dict(), len(result)) == (expected, len(expected))
    assert all(list(items) == sorted(items) for items, _ in result)


@pytest.mark.parametrize("pool", [range(12), range(10_000, 10_012)], ids=["within", "apart"])
def test_two_equal_long_rows_among_short_ones(pool):
    short = random_rows(5000, 3, pool)
    # The items that only the long rows have stand or fall together, as -1 does here.
    own = frozenset(range(10_000)) - set(pool)
    small = brute_force([[*set(range(10_000)) - own, -1]] * 2 + short, 2, "closed")
    expected = {items - {-1} | own if -1 in items else items: n for items, n in small.items()}
    assert lshfim.mine([range(10_000)] * 2 + short, min_count=2, target="closed").to_dict() == expected


@pytest.mark.parametrize("item_pair", [0, 16], ids=["by items", "by rows"])
def test_closed_and_maximal_itemsets_of_a_few_long_rows(item_pair):
    rows = random_rows(9, 1000, range(2000))
    closed = closed_by_intersecting(rows, 3)
    with costs_of(item_pair=item_pair):
        assert lshfim.mine(rows, min_count=3, target="closed").to_dict() == closed
        maximal = lshfim.mine(rows, min_count=3, target="maximal").to_dict()
    assert maximal == {items: n for items, n in closed.items() if not any(map(items.__lt__, closed))}


def test_counts_through_the_index_on_threads():
    draw = random.Random(0)
    rows = [{int(draw.paretovariate(0.5)) % 300 for _ in range(draw.randrange(40))} for _ in range(9000)]
    data = lshfim.Transactions(rows)
    itemsets = [set(draw.sample(sorted(row), draw.randrange(len(row) + 1))) for row in rows[:300]]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(data.count, itemsets)) == [sum(map(items.issubset, rows)) for items in itemsets]


def test_each_of_many_small_stores():
    for seed in range(20):
        baskets = [basket[:6] for basket in datasets.quest(30, n_items=20, n_patterns=10, seed=seed)]
        assert lshfim.mine(baskets, 0.1).to_dict() == brute_force(baskets, 3)


def test_rows_that_each_lack_one_item():
    cells = ~np.eye(600, dtype=bool)
    assert lshfim.mine(cells, min_count=1, target="maximal").to_dict() == dict.fromkeys(
        map(frozenset, lshfim.Transactions(cells)), 1
    )
    for limit in (None, "512M"):
        with pytest.raises(LimitError, match=r"depth limit.* 500 items") as refusal:
            lshfim.mine(cells, min_count=2, target="maximal", memory_limit=limit)
        assert "memory_limit" not in str(refusal.value)


@pytest.mark.parametrize("options", [{}, {"max_antecedent_len": 1}, {"antecedent": [0]}])
def test_a_consequent_that_is_too_long(options):
    closed = lshfim.mine([range(1100)], 1, target="closed")
    with pytest.raises(LimitError, match="consequent can have at most 1,000 items") as refusal:
        closed.rules(max_rules=None, **options)
    assert "max_rules" not in str(refusal.value)


def test_countless_rules_are_refused_with_no_limit():
    with pytest.raises(LimitError, match="far too many rules"):
        lshfim.mine([range(100)], 1, target="closed").rules(max_rules=None)


def test_the_rules_of_a_long_basket():
    with pytest.raises(LimitError, match="more than max_rules=20,000,000"):
        lshfim.mine([range(16)], 1).rules()


@pytest.mark.slow
@pytest.mark.parametrize("min_confidence", [0.0, 0.6])
def test_looking_ahead_refuses_no_rules_that_fit(min_confidence):
    itemsets = lshfim.mine([range(13)] * 3 + [range(6), range(4, 9), range(3), [12]], min_count=1)
    n_rules = len(itemsets.rules(min_confidence))
    assert n_rules > 1 << 20
    assert len(itemsets.rules(min_confidence, max_rules=n_rules)) == n_rules


@pytest.mark.parametrize(
    "options", [*({"method": method} for method in LEVEL_METHODS), *({"target": target} for target in TARGETS[:3])]
)
def test_too_many_itemsets_names_a_threshold_that_fits(options):
    with pytest.raises(LimitError) as refusal:
        lshfim.mine(DENSE, 0.01, max_itemsets=100_000, **options)
    named = re.search(r"With min_count=(\d+) in place of min_support, there are ([\d,]+)\.", str(refusal.value))
    result = lshfim.mine(DENSE, min_count=int(named[1]), target=options.get("target", "frequent"))
    assert 0 < len(result) == int(named[2].replace(",", "")) <= 100_000


def test_no_threshold_is_named_where_none_fits():
    with pytest.raises(LimitError, match="Every threshold gives too many or none"):
        lshfim.mine([range(50)] * 2, min_count=1)


@pytest.mark.slow
def test_the_levels_are_refused_long_before_they_hold_too_many():
    sizes = []
    with pytest.raises(LimitError, match="more than max_itemsets=20,000,000"):
        lshfim.mine(DENSE, min_count=20, method="apriori", progress=lambda step: sizes.append(step.phase))
    assert "itemsets of size 5" not in sizes


def test_a_generator_has_fewer_items_than_there_are_rows():
    assert len(lshfim.mine(random_rows(12, 1000, range(2000)), min_count=3, target="generators", min_len=10)) == 0
