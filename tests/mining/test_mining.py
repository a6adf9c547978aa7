"""Every method and option against brute force."""

import csv
import functools
import itertools
import math
import random
from collections import Counter

import pytest
from helpers.baskets import baskets_of, counts_of
from helpers.brute_force import assert_is_top, brute_force
from helpers.choices import LEVEL_METHODS, METHODS, TARGETS
from helpers.strategies import constraints, small_baskets
from hypothesis import example, given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._kernels.search import node_counts

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]


@pytest.mark.parametrize("method", METHODS)
@given(small_baskets, st.integers(1, 5), constraints(), st.integers(0, 9))
def test_methods_match_brute_force(method, baskets, min_count, options, seed):
    result = lshfim.mine(baskets, min_count=min_count, method=method, seed=seed, delta=1e-9, **options)
    expected = brute_force(baskets, min_count, **options)
    assert result.to_dict() == expected
    assert len(result) == len(expected)
    assert all(list(items) == sorted(items) for items, _ in result)


def test_the_filters_match_brute_force_while_they_drop_candidates():
    """A few rows are always counted directly, so here each comes hundreds of times. Bands have tests of their own."""
    dropped = {method: Counter() for method in LEVEL_METHODS[1:]}
    triangles = [[3 * i + j, 3 * i + (j + 1) % 3] for i in range(15) for j in range(3)]  # frequent pairs, no triple

    @given(small_baskets, st.integers(2, 6), constraints(), st.integers(0, 9))
    @example(triangles * 2, 2, {}, 0)
    @example([[0, 1], [2, 3]] * 2, 2, {}, 0)  # equal counts, which suit every filter
    def check(baskets, min_count, options, seed):
        data, expected = lshfim.Transactions(baskets * 500), brute_force(baskets * 500, 500 * min_count, **options)
        for method, by_size in dropped.items():
            filtering = {"method": method, "seed": seed, "delta": 1e-9, "bands": False}
            result = lshfim.mine(data, min_count=500 * min_count, **filtering, **options)
            assert result.to_dict() == expected, method
            by_size.update({level.size: level.true_negatives for level in result.stats.levels})

    check()
    for method, by_size in dropped.items():
        assert by_size[2] > 0, method
        assert by_size[3] > 0, method


@pytest.mark.parametrize("method", ["hamming", "minhash", "covering"])
@given(small_baskets, st.integers(1, 5), st.booleans())
def test_a_careless_filter_still_gives_true_counts_and_all_subsets(method, baskets, min_count, early_exit):
    found = lshfim.mine(baskets * 9, min_count=9 * min_count, method=method, delta=0.7, early_exit=early_exit).to_dict()
    assert found.items() <= brute_force(baskets * 9, 9 * min_count).items()
    assert all(items - {item} in found for items in found if len(items) > 1 for item in items)


@pytest.mark.parametrize("target", TARGETS)
@given(small_baskets, st.integers(1, 4), constraints(), st.sampled_from(["auto", "apriori", "covering"]))
def test_targets_match_brute_force(target, baskets, min_count, options, method):
    result = lshfim.mine(baskets, min_count=min_count, target=target, method=method, **options)
    assert result.to_dict() == brute_force(baskets, min_count, target, **options)
    assert len(result) == len(result.to_dict())


@pytest.mark.parametrize("target", TARGETS)
@given(small_baskets, st.none() | st.integers(1, 4), constraints(), st.integers(1, 40))
def test_top_k_matches_brute_force(target, baskets, min_count, options, k):
    result = lshfim.mine(baskets, min_count=min_count, top_k=k, target=target, **options)
    assert_is_top(result, brute_force(baskets, min_count or 1, target, **options), k)


@functools.cache
def shaped(kind, seed):
    """Data that is large enough for sparse nodes, merged rows and shared subtrees, and small enough for brute force."""
    rng = random.Random(seed)
    if kind == "sparse":  # with a hub item, so that a projection is sparse in turn
        rows = [[int(400 * rng.random() ** 2) for _ in range(rng.randint(0, 6))] for _ in range(6000)]
        return [[0, *row] if i % 3 else row for i, row in enumerate(rows)]
    if kind == "dense":
        kinds = [[item for item in range(13) if rng.random() < 0.45 + item / 30] for _ in range(60)]
        return [kinds[int(60 * rng.random() ** 3)] for _ in range(2000)]
    return [rng.sample(range(150), 5) + [150 + j for j in range(3) if rng.random() < 0.5] for _ in range(900)] * 2


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(("kind", "min_count"), [("sparse", 2), ("dense", 12), ("wide", 4)])
def test_shapes_of_data_match_brute_force(kind, min_count, target, eager_threads):
    baskets = shaped(kind, 1)
    expected = brute_force(baskets, min_count, target)
    assert lshfim.mine(baskets, min_count=min_count, target=target, n_jobs=3).to_dict() == expected
    short = lshfim.mine(baskets, min_count=min_count, target=target, min_len=2, max_len=3)
    assert short.to_dict() == {items: n for items, n in expected.items() if 2 <= len(items) <= 3}
    assert_is_top(lshfim.mine(baskets, min_count=min_count, target=target, top_k=200), expected, 200)


@pytest.mark.parametrize(
    ("data", "min_support", "form"),
    [
        (datasets.survey(30_000, n_questions=16), 0.02, "weighted"),
        (datasets.survey(100_000, n_questions=12), 0.04, "tiled"),
        (datasets.survey(6000, n_questions=60, n_answers=9), 0.04, "dense"),
        (datasets.quest(8000, n_items=300, mean_length=25, mean_pattern_length=8, n_patterns=200), 0.02, "dense"),
    ],
    ids=["merged", "tiled", "wide", "long rows"],
)
@pytest.mark.slow
@pytest.mark.threads
def test_the_two_engines_agree_on_larger_data(data, min_support, form):
    frequent, before = lshfim.mine(data, min_support, method="apriori").to_dict(), node_counts()
    assert lshfim.mine(data, min_support).to_dict() == frequent
    assert node_counts()[form] > before[form]
    below = [(items - {item}, n) for items, n in frequent.items() for item in items if len(items) > 1]
    assert set(lshfim.mine(data, min_support, target="maximal").to_dict()) == set(frequent) - {s for s, _ in below}
    not_closed = {subset for subset, n in below if frequent[subset] == n}
    assert set(lshfim.mine(data, min_support, target="closed").to_dict()) == set(frequent) - not_closed


def columns(result):
    return result.offsets.tolist(), result.item_ids.tolist(), result.counts.tolist(), result.stats.transactions_read


@pytest.mark.parametrize(
    "options",
    [{"method": method} for method in METHODS] + [{"target": t} for t in TARGETS[1:]] + [{"top_k": 300}],
    ids=str,
)
@pytest.mark.slow
def test_the_result_is_the_same_for_any_threads_and_simd_path(options, eager_threads):
    from lshfim._kernels.simd import active_path, select_path, usable_paths

    before = active_path()
    for data, min_support in [(datasets.quest(5000, n_items=200), 0.008), (datasets.survey(5000, n_questions=18), 0.1)]:
        expected = columns(lshfim.mine(data, min_support, n_jobs=1, **options))
        try:
            for n_jobs, path in zip(itertools.cycle([2, 3, 7]), usable_paths()):
                select_path(path)
                assert columns(lshfim.mine(data, min_support, n_jobs=n_jobs, **options)) == expected
        finally:
            select_path(before)


HUGE_BASKETS = [list(range(50))] * 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("baskets", "options", "expected"),
    [
        (baskets_of("ab*7 c*18"), {"min_support": 0.28}, "a:7 b:7 ab:7 c:18"),
        (baskets_of("a*10 ab*11") + [[]] * 282, {"min_support": 21 / 303}, "a:21"),
        (baskets_of("ab a"), {"min_count": 1}, "a:2 b:1 ab:1"),
        (baskets_of("aab a"), {"min_count": 2}, "a:2"),
        ([["a", "b"], ["a", math.nan], ["a", None]], {"min_count": 1}, "a:3 b:1 ab:1"),
        (baskets_of("a b c"), {"min_support": 0.5}, ""),
        ([], {"min_support": 0.5}, ""),
        ([[], []], {"min_support": 1}, ""),
        (baskets_of("ab*3"), {"min_support": 1.0}, "a:3 b:3 ab:3"),
        (baskets_of("ab*2 c*2"), {"min_count": 2}, "a:2 b:2 c:2 ab:2"),
        (baskets_of("ab"), {"min_count": 10**30}, ""),
    ],
)
def test_known_cases_and_degenerate_levels(method, baskets, options, expected):
    assert lshfim.mine(baskets, method=method, **options).to_dict() == counts_of(expected)


@pytest.mark.parametrize(
    ("baskets", "options", "expected"),
    [
        ("abc*2", {"min_count": 1, "target": "closed"}, "abc:2"),
        ("ab ac c", {"min_count": 1, "target": "maximal"}, "ab:1 ac:1"),
        ("ab*2 a c", {"top_k": 3}, "a:3 b:2 ab:2"),
        ("ab a", {"min_count": 1, "target": "generators"}, "b:1"),
    ],
)
def test_known_cases_of_targets(baskets, options, expected):
    assert lshfim.mine(baskets_of(baskets), **options).to_dict() == counts_of(expected)


def test_huge_baskets_need_no_enumeration():
    for target in ("closed", "maximal"):
        assert list(lshfim.mine(HUGE_BASKETS, min_count=2, target=target)) == [(tuple(range(50)), 2)]
    assert len(lshfim.mine([*HUGE_BASKETS, []], min_count=2, target="generators")) == 50
    assert [len(items) for items, _ in lshfim.mine(HUGE_BASKETS, top_k=60)] == [1] * 50 + [2] * 10
    assert [len(items) for items, _ in lshfim.mine(HUGE_BASKETS, top_k=3, min_len=25)] == [25] * 3
    assert len(lshfim.mine(HUGE_BASKETS, min_count=2, min_len=48)) == 1225 + 50 + 1
    enormous = [list(range(100_000)), list(range(1, 100_001))]
    assert lshfim.mine(enormous, min_count=1, target="closed").counts.tolist() == [2, 1, 1]


@pytest.mark.parametrize("method", METHODS)
def test_max_itemsets_is_exact(method):
    assert len(lshfim.mine(HUGE_BASKETS, min_count=2, max_len=2, method=method, max_itemsets=1275)) == 1275
    with pytest.raises(lshfim.LimitError, match=r"max_itemsets=1,274.*max_len.*closed"):
        lshfim.mine(HUGE_BASKETS, min_count=2, max_len=2, method=method, max_itemsets=1274)


@given(small_baskets, st.sampled_from(TARGETS), st.sampled_from(["auto", "apriori"]), constraints())
def test_max_itemsets_refuses_only_what_passes_it(baskets, target, method, options):
    n = len(brute_force(baskets, 1, target, **options))
    options |= {"min_count": 1, "target": target, "method": method}
    assert len(lshfim.mine(baskets, max_itemsets=n, **options)) == n
    if n:
        with pytest.raises(lshfim.LimitError):
            lshfim.mine(baskets, max_itemsets=n - 1, **options)


@pytest.mark.parametrize("suite", ["paper", "speed"])
def test_public_workloads(suite, public_data):
    with (public_data / "benchmarks" / "expected.tsv").open() as file:
        workloads = [row for row in csv.DictReader(file, delimiter="\t") if row["suite"] == suite]
    assert workloads
    for row in workloads:
        data, min_support = lshfim.read(public_data / "benchmarks" / row["file"]), float(row["min_support"])
        exact = lshfim.mine(data, min_support)
        assert (exact.min_count, len(exact), exact.counts.sum()) == tuple(
            int(row[name]) for name in ("min_count", "frequent", "count_sum")
        )
        for target in ("closed", "maximal"):
            assert len(lshfim.mine(data, min_support, target=target)) == int(row[target])
        if suite != "paper":
            continue
        for method in LEVEL_METHODS:
            found = lshfim.mine(data, min_support, method=method)
            assert found.to_dict().items() <= exact.to_dict().items()
            assert len(found) >= len(exact) * (1 if found.stats.exact else 0.99)
