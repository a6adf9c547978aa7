"""The level-wise methods on skewed data: bands, buckets, and counting row by row."""

import functools
import itertools
import math
from collections import Counter

import numpy as np
import pytest
from helpers.brute_force import brute_force
from helpers.choices import LEVEL_METHODS
from helpers.costs import costs_of
from helpers.memory import peak_growth
from helpers.processes import IS_SANITIZED
from helpers.strategies import constraints, small_baskets
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim._mining.levels import candidates, hash_filter, limit

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]

LSH = ["hamming", "minhash", "covering"]


@functools.cache
def skewed(seed):
    """Zipf's law over 600 items, and some groups of rare items that go together."""
    random, chances = np.random.default_rng(seed), 1 / np.arange(1, 601)
    baskets = [random.choice(600, random.integers(1, 6), p=chances / chances.sum()).tolist() for _ in range(5000)]
    for group in random.integers(100, 600, (60, 3)).tolist():
        baskets += [group] * random.integers(3, 25)
    return baskets


@functools.cache
def skewed_itemsets(min_all_confidence=0, include=()):
    return brute_force(skewed(0), 6, min_all_confidence=min_all_confidence, include=include)


@functools.cache
def n_candidates(subsets):
    """The number of itemsets, one item longer than these, of which each subset is among these."""
    unions = Counter(a | b for a, b in itertools.combinations(subsets, 2) if len(a | b) == len(a) + 1)
    return sum(n == math.comb(len(union), 2) for union, n in unions.items())


def is_hashed(band):
    return not band.keys() & {"direct", "skipped"}


SKEWED_OPTIONS = [{}, {"min_all_confidence": 0.3}, {"include": (0,)}, {"bands": False}]


@pytest.mark.parametrize("options", SKEWED_OPTIONS[:1] if IS_SANITIZED else SKEWED_OPTIONS)  # each is slow there
@pytest.mark.parametrize("method", LEVEL_METHODS)
def test_skewed_data_matches_brute_force(method, options, eager_threads):
    baskets, delta = skewed(0), 0.01 if method == "covering" else 1e-5
    expected = skewed_itemsets(**{name: value for name, value in options.items() if name != "bands"})
    result = lshfim.mine(baskets, min_count=6, method=method, delta=delta, n_jobs=2, **options)
    assert (result.to_dict(), len(result)) == (expected, len(expected))
    assert list(result) == list(lshfim.mine(baskets, min_count=6, method="apriori", n_jobs=1, **options))
    for level in result.stats.levels:
        # A candidate is an itemset of which each subset that keeps the included items is in the level before.
        before = {items - set(options.get("include", ())) for items in expected if len(items) == level.size - 1}
        assert level.candidates == n_candidates(frozenset(before))
        if method in LSH:
            assert sum(band["candidates"] for band in level.parameters["bands"]) == level.candidates
    if method in LSH and options.keys() <= {"min_all_confidence"}:
        pairs = result.stats.levels[0]
        assert any(map(is_hashed, pairs.parameters["bands"]))
        assert pairs.hash_reads + pairs.verify_reads < 0.9 * pairs.apriori_reads


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 6))
def test_covering_misses_nothing_with_any_seed(seed):
    for strength in (None, 0.5):
        result = lshfim.mine(skewed(seed), min_count=4, method="covering", min_all_confidence=strength, seed=seed)
        assert result.stats.levels[0].true_negatives > 0
        assert result.to_dict() == brute_force(skewed(seed), 4, min_all_confidence=strength)


@pytest.mark.parametrize(
    "costs",
    [
        {"parent_row": -1e9},
        {"row_pair": 0, "row_entry": 0, "row_counter": 0},
        {"parent_row": 1e9, "row_pair": 1e9},
    ],
    ids=["by parents", "all pairs", "by bits"],
)
def test_each_way_counts_the_pairs_from_buckets(costs):
    with costs_of(**costs):
        assert lshfim.mine(skewed(0), min_count=6, method="covering").to_dict() == skewed_itemsets()


@given(small_baskets, st.integers(1, 3), st.sampled_from([None, 0.2, 0.5, 1]), constraints(), st.booleans())
def test_all_confidence_matches_brute_force_with_no_pair_listed(
    monkeypatch, baskets, min_count, strength, options, bands
):
    monkeypatch.setattr(candidates, "_LARGE_CLASS", 1)
    options = options | {"min_count": min_count * 150, "min_all_confidence": strength}
    data, expected = lshfim.Transactions(baskets * 150), brute_force(baskets * 150, **options)
    for method, row_cost in itertools.product(LEVEL_METHODS, [-1e9, 1e9]):  # counting by rows, and by bits
        with costs_of(parent_row=row_cost):
            result = lshfim.mine(data, method=method, delta=1e-9, bands=bands, **options)
        assert (result.stats.method, result.to_dict()) == (method, expected), row_cost


@pytest.mark.parametrize("method", LSH)
def test_buckets_that_overflow_give_way_to_lists_with_the_same_outcome(method, monkeypatch):
    expected = lshfim.mine(skewed(0), min_count=6, method=method, delta=0.3)
    monkeypatch.setattr(hash_filter, "_BUCKET_ENTRIES", 1000)
    result = lshfim.mine(skewed(0), min_count=6, method=method, delta=0.3)
    assert (list(result), result.stats.levels[0].verified) == (list(expected), expected.stats.levels[0].verified)
    assert result.stats.levels[0].hash_reads != expected.stats.levels[0].hash_reads


def test_pairs_that_an_included_item_makes_weak_do_not_count_toward_the_limit(monkeypatch):
    monkeypatch.setattr(limit, "DEFAULT_RESULT_LIMIT", 0)
    cells = np.random.default_rng(0).random((200, 300)) < 0.5
    cells[:, 0] = True
    options = {"include": [0], "min_all_confidence": 0.4, "max_itemsets": 400}
    assert lshfim.mine(cells, method="apriori", **options).to_dict() == lshfim.mine(cells, **options).to_dict()


@functools.cache
def pairs_on_the_threshold(n_rows, counts, overlap, n_pairs=150):
    """Items 2i and 2i + 1 have these counts, less up to two, and share exactly `overlap` rows."""
    random, baskets = np.random.default_rng(0), [[] for _ in range(n_rows)]
    for pair in range(n_pairs):
        shortfalls = [random.integers(3) for _ in counts]
        one, other = np.subtract(counts, shortfalls) if pair else counts
        rows = random.choice(n_rows, one + other - overlap, replace=False)
        for item, own in ((2 * pair, rows[:one]), (2 * pair + 1, rows[one - overlap :])):
            for row in own:
                baskets[row].append(item)
    return lshfim.Transactions(baskets)


@pytest.mark.slow
@pytest.mark.parametrize("delta", [0.02, 0.3])
@pytest.mark.parametrize("method", LSH)
@pytest.mark.parametrize(
    ("counts", "options", "n_bands"),
    [
        ((23, 28), {"min_count": 20}, 1),
        ((25, 52), {"min_count": 20}, 2),
        ((30, 40), {"min_count": 2, "min_all_confidence": 0.5}, 2),
        ((420, 590), {"min_count": 400}, 2),
    ],
)
def test_pairs_of_unequal_counts_are_missed_at_most_a_share_delta(counts, options, n_bands, method, delta):
    data, n_seeds = pairs_on_the_threshold(20_000, counts, max(options["min_count"], 20)), 12
    runs = [lshfim.mine(data, method=method, delta=delta, seed=seed, min_len=2, **options) for seed in range(n_seeds)]
    (band,) = (
        band
        for band in runs[0].stats.levels[0].parameters["bands"]
        if tuple(highest for _, highest in band["counts"]) == (counts if n_bands == 2 else counts[1:] * 2)
    )
    assert is_hashed(band) or method == "covering"
    missed = 1 - np.mean([len(run) for run in runs]) / 150
    assert missed <= (0 if method == "covering" else delta + 3 * math.sqrt(delta / 150 / n_seeds))
    assert missed > 0 or method == "covering" or delta < 0.1


def test_the_parameters_are_those_of_the_largest_pair_of_bands():
    for method, keys in (("hamming", {"k", "L"}), ("minhash", {"lambda", "collisions"}), ("covering", {"b", "masks"})):
        parameters = lshfim.mine(skewed(0), min_all_confidence=0.5, method=method).stats.levels[0].parameters
        bands = parameters.pop("bands")
        assert all(band.keys() >= keys for band in bands)
        assert parameters.items() <= max(bands, key=lambda band: band["candidates"]).items()
        assert all(("skipped" in band) == (band["counts"][0][1] < band["min_count"]) for band in bands)
        assert any("skipped" in band for band in bands)


@pytest.mark.slow
@pytest.mark.parametrize("method", LEVEL_METHODS)
def test_memory_does_not_follow_the_pairs(method):
    setup = "data = lshfim.Transactions([[i, i + 1] for i in range(0, 40_000, 2)] * 3)"
    work = f"""
        pairs = lshfim.mine(data, min_count=3, method={method!r}).stats.levels[0]
        assert pairs.candidates > 7e8 and pairs.frequent > 19_000
    """
    assert peak_growth(setup, work) < 60 << 20
