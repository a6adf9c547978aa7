"""Every method and option against brute force."""

import csv
import functools
import io
import itertools
import math
import random
from collections import Counter, namedtuple
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers.baskets import baskets_of, counts_of
from helpers.brute_force import assert_is_top, brute_force
from helpers.choices import LEVEL_METHODS, METHODS, TARGETS
from helpers.strategies import constraints, small_baskets
from hypothesis import example, given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._kernels.eclat import node_counts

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


@given(st.integers(1, 3000), st.data())
def test_the_minimum_count_is_the_least_that_reaches_the_support(n, data):
    count, rows = data.draw(st.integers(1, n)), [[]] * n
    assert lshfim.mine(rows, count / n).min_count == lshfim.mine(rows, Fraction(count, n)).min_count == count
    if count < n:
        assert lshfim.mine(rows, math.nextafter(count / n, 1)).min_count == count + 1


def test_a_float32_support_means_its_decimal():
    assert lshfim.mine([[]] * 25, np.float32(0.28)).min_count == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"min_support": five}, r"min_support.*\(0, 1\].*min_count=5") for five in (5, np.int64(5))),
        *(({"min_support": bad}, r"min_support.*\(0, 1\]") for bad in (0, -1, math.nan, "0.5", True, 10**400)),
        ({"min_support": np.eye(2, dtype=int)}, r"min_support.*not array\(\[\[1, 0\], \[0, 1\]\]\)"),
        ({"min_support": None}, "min_support.*min_count.*top_k"),
        ({"min_count": 2}, "not both"),
        *(({"min_support": None, "min_count": bad}, "min_count.*at least 1") for bad in (0, 0.5, "2", math.inf)),
        ({"top_k": 0}, "top_k.*at least 1"),
        ({"method": "fp"}, "method.*'eclat'"),
        ({"target": "all"}, "target.*'closed'"),
        ({"min_len": 0}, "min_len.*at least 1"),
        ({"min_len": 3, "max_len": 2}, "max_len.*min_len"),
        ({"epsilon": 1}, r"epsilon.*\(0, 1\)"),
        ({"delta": 0}, r"delta.*\(0, 1\)"),
        ({"seed": -1}, "seed.*from 0"),
        ({"n_jobs": 0}, "n_jobs.*-1"),
        ({"max_itemsets": -1}, "max_itemsets"),
        ({"memory_limit": "lots"}, "memory_limit.*256M"),
        ({"progress": "yes"}, "progress"),
        ({"early_exit": "no"}, "early_exit"),
        ({"include": ["a"], "exclude": "a"}, "both name 'a'"),
        ({"include": [["a"]]}, "include.*hashable"),
        ({"method": "hamming", "target": "closed"}, "target='closed' needs an exact method"),
        ({"method": "sampling", "top_k": 3}, "top_k needs an exact method"),
        ({"method": "covering", "early_exit": True, "top_k": 3}, "early_exit"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(lshfim.InputError, match=message):
        lshfim.mine([["a"]], **{"min_support": 0.5} | options)


def test_an_option_means_the_same_in_any_type():
    all_cores = lshfim.mine([[1]], 1).stats.n_jobs
    assert [lshfim.mine([[1]], 1, n_jobs=n).stats.n_jobs for n in (np.int64(-1), -1.0)] == [all_cores] * 2
    assert len(lshfim.compat.apriori(pd.DataFrame({"a": [True]}), n_jobs=np.int64(-1))) == 1
    assert list(lshfim.Transactions.from_long({"order": [1], "sku": ["a"]}, *np.arange(2))) == [("a",)]
    assert list(lshfim.read(io.StringIO("x,y\na,b\n"), layout="baskets", header=np.True_)) == [("a", "b")]
    assert list(datasets.quest(10, n_patterns=2e1)) == list(datasets.quest(10, n_patterns=20))


def test_a_size_as_text_has_the_range_of_a_number():
    assert len(lshfim.mine([[1]], 1, memory_limit="99999999999T")) == 1
    with pytest.raises(lshfim.LimitError, match="memory_limit"):
        lshfim.mine_batches([[1]], 1, memory_limit="0.5")


def test_an_unknown_item_in_a_constraint_gets_a_warning():
    with pytest.warns(UserWarning, match="include names 'mlik'") as caught:
        assert len(lshfim.mine([["milk"]], 0.5, include="mlik")) == 0
    assert caught[0].filename == __file__


def test_a_message_can_show_a_label_with_a_field_named_item():
    with pytest.warns(UserWarning, match=r"Its items are Sale\(item='tea'\)"):
        assert len(lshfim.mine([[namedtuple("Sale", "item")("tea")]], 0.5, exclude="jam")) == 1


@pytest.mark.parametrize("method", LEVEL_METHODS)
@pytest.mark.parametrize("bands", [False, True])
def test_the_account_adds_up(method, bands):
    data = datasets.quest(20_000, n_items=200)
    result = lshfim.mine(data, 0.01, method=method, bands=bands)
    stats, sizes = result.stats, np.bincount(np.diff(result.offsets), minlength=30)
    assert (stats.method, stats.exact) == (method, method in ("apriori", "covering"))
    assert [level.size for level in stats.levels] == list(range(2, len(stats.levels) + 2))
    assert stats.levels[0].candidates == math.comb(sizes[1], 2)
    assert stats.transactions_read == sum(level.hash_reads + level.verify_reads for level in stats.levels)
    for level in stats.levels:
        assert level.candidates >= level.verified >= level.frequent == sizes[level.size]
        assert (level.apriori_reads, level.verify_reads) == (20_000 * level.candidates, 20_000 * level.verified)
        assert level.true_negatives + level.false_positives + level.frequent == level.candidates
        is_filtered = any("direct" not in each for each in level.parameters.get("bands", [level.parameters]))
        assert (level.hash_reads > 0) == (is_filtered and method != "apriori")
        assert is_filtered or (bands and level.verified == level.candidates)
        assert level.miss_bound == 0 if stats.exact else 0 < level.miss_bound <= 0.01 * 2**level.size


def test_progress_reaches_a_function_and_a_bar(capsys):
    seen = []
    lshfim.mine(baskets_of("abc*2"), 0.5, method="apriori", progress=seen.append)
    assert [step.phase for step in seen] == ["reading", "itemsets of size 2", "itemsets of size 3", "done"]
    lshfim.mine(baskets_of("abc*2"), 0.5)
    assert capsys.readouterr() == ("", "")
    lshfim.mine(baskets_of("abc*2"), 0.5, progress=True)
    assert "searching" in capsys.readouterr().err


def test_compare_runs_every_method():
    comparison = lshfim.compare(datasets.planted(n_pairs=20), min_count=2000)
    assert [report.method for report in comparison] == METHODS
    assert (comparison["covering"].recall, comparison["covering"].candidates) == (1, math.comb(40, 2))
    assert comparison["hamming"].transactions_read < comparison["apriori"].transactions_read / 10
    assert repr(comparison).splitlines()[0].split()[:3] == ["method", "itemsets", "recall"]


@pytest.mark.parametrize(("name", "n_itemsets"), [("include", 4), ("exclude", 3)])
def test_compare_gives_every_method_the_items_of_an_iterator(name, n_itemsets):
    comparison = lshfim.compare(baskets_of("abc*2"), 0.5, methods=["eclat", "apriori"], **{name: iter("a")})
    assert [report.itemsets for report in comparison] == [n_itemsets] * 2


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
