"""The theory behind the filters, held against the kernels."""

import itertools
import math

import numpy as np
import pytest
from helpers.baskets import baskets_of, counts_of
from helpers.choices import LEVEL_METHODS
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._kernels.base import Run, chance_of_fewer, fewest_trials
from lshfim._kernels.counting import RowIndex
from lshfim._kernels.levels import (
    Buckets,
    CoveringHasher,
    DealingHasher,
    HammingHasher,
    MinhashHasher,
    RankingHasher,
    WholeCoveringHasher,
    all_keys,
    collide,
)
from lshfim._mining.levels import candidates, counter, level, loop
from lshfim._mining.levels.sampling import cutoff

pytestmark = pytest.mark.core

LSH = ["hamming", "minhash", "covering"]


def database_of(columns):
    return lshfim.Transactions.from_onehot(np.array(columns, bool).T)._database


def keys_of(family, database, max_counts, seed, *parameters):
    items = np.arange(database.n_items, dtype=np.int32)
    hasher = family(database, items, np.broadcast_to(max_counts, 2).tolist(), seed, *parameters)
    return all_keys(hasher, np.arange(len(items) + 1, dtype=np.int64), items, Run())


def two_columns(n, x, y, overlap):
    rows = np.arange(n)
    return database_of([rows < x, (rows >= x - overlap) & (rows < x - overlap + y)])


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=40), st.integers(0, 5), st.integers(0, 5))
def test_both_padding_lemmas(rows, spare, other_spare):
    x, y = np.array(rows).T
    a, b = min(max(x.sum(), 1) + spare, len(rows)), min(max(y.sum(), 1) + other_spare, len(rows))
    hasher, overlap = MinhashHasher(database_of([x, y]), [0, 1], (a, b), 0, 1), (x & y).sum()
    p, q = hasher.padded(np.int32([0]), x.sum(), 0), hasher.padded(np.int32([1]), y.sum(), 1)
    assert p.tolist() == [*x, *[True] * (a - x.sum()), *[False] * (b + x.sum())]
    assert q.tolist() == [*y, *[False] * a, *[True] * (b - y.sum()), *[False] * y.sum()]
    assert (p ^ q).sum() == a + b - 2 * overlap
    assert ((p & q).sum(), (p | q).sum()) == (overlap, a + b - overlap)


def assert_rate(collisions, chance):
    assert abs(collisions.mean() - chance) <= 4.5 * math.sqrt(chance * (1 - chance) / collisions.size)


@pytest.mark.parametrize(
    ("n", "x", "y", "overlap", "max_counts"), [(500, 100, 80, 60, (120, 120)), (3000, 40, 27, 25, (50, 30))]
)
def test_collision_rates_match_theory(n, x, y, overlap, max_counts):
    database, distance = two_columns(n, x, y, overlap), sum(max_counts) - 2 * overlap
    for k in (1, 5, 70):
        stored, query = keys_of(HammingHasher, database, max_counts, k, k, 20_000)
        assert_rate(stored[0] == query[1], (1 - distance / (n + sum(max_counts))) ** k)
    for b in (23, 100):
        stored, query = keys_of(DealingHasher, database, max_counts, b, b, 20_001)
        assert_rate(stored[0] == query[1], (1 - 1 / b) ** distance)
    for family in (MinhashHasher, RankingHasher):
        stored, query = keys_of(family, database, max_counts, 1, 20_001)
        assert_rate(stored[0] == query[1], overlap / (sum(max_counts) - overlap))
    for t, b in [(1, 30), (2, 50), (3, 64)]:
        # The masks of one part are not independent, so each seed gives only its first.
        keys = np.array([keys_of(CoveringHasher, database, max_counts, seed, b, b, t)[:, :, 0] for seed in range(1500)])
        assert_rate(keys[:, 0, 0] == keys[:, 1, 1], (1 - (1 - 2**-t) / b) ** distance)


@pytest.mark.parametrize(("b", "t"), [(1, 1), (2, 1), (3, 2), (5, 3), (9, 4)])
@pytest.mark.parametrize("max_counts", [3, 5, 7])
def test_the_covering_property_holds_for_all_small_vectors(max_counts, b, t):
    vectors = np.array([bits for bits in itertools.product([0, 1], repeat=7) if sum(bits) <= max_counts])
    database, distances = database_of(vectors), 2 * (max_counts - vectors @ vectors.T)
    for radius, seed in itertools.product([0, 2, 4, 6], range(4)):
        stored, query = keys_of(CoveringHasher, database, max_counts, seed, radius, b, t)
        assert (stored[:, None] == query[None]).any(axis=2)[distances <= radius].all()
        assert np.array_equal(keys_of(WholeCoveringHasher, database, max_counts, seed, radius, b, t), [stored, query])


@pytest.mark.parametrize(
    ("family", "parameters", "needed"),
    [
        (HammingHasher, (12, 40), 1),
        (DealingHasher, (9, 7001), 2),
        (MinhashHasher, (90,), 14),
        (RankingHasher, (91,), 14),
        (CoveringHasher, (24, 12, 2), 1),
        (WholeCoveringHasher, (54, 6, 1), 1),
    ],
)
@pytest.mark.parametrize("n_items", [6, 90])
def test_buckets_and_early_stopping_change_no_outcome(family, parameters, needed, n_items, eager_threads):
    random = np.random.default_rng(0)
    database = database_of((random.random((n_items, 300)) < 0.1) | (random.random(300) < 0.05))
    max_counts, items = int(database.item_counts.max()), np.arange(n_items, dtype=np.int32)
    stored, query = keys_of(family, database, max_counts, 3, *parameters)
    left, right = (side.astype(np.int32) for side in np.triu_indices(n_items, 1))
    expected = np.concatenate([(query[item] == stored[item + 1 :]).sum(axis=1) for item in items]) >= needed
    assert n_items < 10 or 0 < expected.sum() < len(expected)

    hasher = family(database, items, (max_counts, max_counts), 3, *parameters)
    given = hasher, RowIndex(database, Run()), items[:, None].copy(), database.item_counts
    assert collide(*given, left, right, needed, Run(3))[0].tolist() == expected.tolist()
    for queries, others, are_asked in ((items, None, True), (items[:4], items[4:], (left < 4) & (right >= 4))):
        buckets, found = Buckets(*given, queries, others, needed, 10**8, Run(3)), []
        while not buckets.is_done:
            found += zip(*buckets.next_batch(50), strict=True)
        assert sorted(found) == list(zip(left[expected & are_asked], right[expected & are_asked], strict=True))


@pytest.mark.parametrize(("chance", "needed", "risk"), [(0.5, 1, 0.01), (0.003, 40, 0.01), (0.9, 2000, 1e-200)])
def test_the_permutations_are_the_binomial_quantile(chance, needed, risk):
    binomial, n = pytest.importorskip("scipy.stats").binom, fewest_trials(chance, needed, risk)
    assert binomial.cdf(needed - 1, n, chance) <= risk < binomial.cdf(needed - 1, n - 1, chance)
    assert chance_of_fewer(n, chance, needed) == pytest.approx(binomial.cdf(needed - 1, n, chance), rel=1e-6, abs=0)


@pytest.fixture(scope="module")
def planted():
    return datasets.planted()


@pytest.mark.parametrize(
    ("method", "parameters"),
    [("hamming", {"k": 63, "L": 8}), ("minhash", {"lambda": 124}), ("covering", {"radius": 200}), ("sampling", {})],
)
@pytest.mark.parametrize("bands", [False, True])
def test_the_filters_shine_on_the_planted_case(method, parameters, bands, planted):
    (pairs,) = lshfim.mine(planted, min_count=2000, method=method, bands=bands).stats.levels
    assert parameters.items() <= pairs.parameters.items() or (bands and method == "minhash")
    assert pairs.frequent >= 198
    assert pairs.false_positives <= 0.02 * (pairs.candidates - 200)
    assert pairs.hash_reads + pairs.verify_reads < pairs.apriori_reads / 20


@pytest.mark.parametrize("delta", [0.01, 0.2])
@pytest.mark.parametrize("method", LSH)
@pytest.mark.slow
def test_pairs_on_the_threshold_are_missed_at_most_a_share_delta(method, delta, planted):
    runs = [
        lshfim.mine(planted, min_count=2000, method=method, delta=delta, seed=seed, min_len=2, bands=False)
        for seed in range(30)
    ]
    missed = 1 - np.mean([len(run) for run in runs]) / 200
    assert missed <= (0 if method == "covering" else delta)
    assert missed > 0 or (method, delta) != ("hamming", 0.2)


@pytest.mark.slow
def test_sampling_misses_an_itemset_of_any_size_at_most_a_share_delta():
    # Blocks of rows in sorted order. Each itemset has the count 400, and its subsets a little more.
    sizes, rows = (2, 3, 5), []
    for number, size in enumerate(sizes * 8):
        items = [100 * number + i for i in range(size)]
        rows += [items] * 400 + [items[:i] + items[i + 1 :] for i in range(size)] * 10
    data = lshfim.Transactions(rows + [[]] * 10_000)
    missed = dict.fromkeys(sizes, 0)
    for seed in range(60):
        result = lshfim.mine(data, min_count=400, method="sampling", delta=0.2, seed=seed)
        found = result.to_dict()
        assert {level.miss_bound for level in result.stats.levels} == {0.2}
        for number, size in enumerate(sizes * 8):
            missed[size] += frozenset(100 * number + i for i in range(size)) not in found
    assert all(0 < n <= 0.2 * 60 * 8 for n in missed.values())


@pytest.mark.parametrize(
    ("n", "count", "drawn", "chance"), [(5000, 500, 512, 0.01), (10**6, 900, 8192, 1e-3), (4000, 3990, 512, 0.2)]
)
def test_the_cutoff_is_the_hypergeometric_quantile(n, count, drawn, chance):
    distribution = pytest.importorskip("scipy.stats").hypergeom(n, count, drawn)
    least = cutoff(n, count, drawn, chance)
    assert distribution.cdf(least - 1) <= chance < distribution.cdf(least)


def test_sampling_saves_as_much_on_sorted_rows():
    rows = sorted(sorted(row) for row in datasets.quest(60_000))
    exact, sampled = (lshfim.mine(rows, 0.007, method=method) for method in ("apriori", "sampling"))
    assert len(sampled) >= 0.99 * len(exact)
    assert sampled.stats.transactions_read < exact.stats.transactions_read / 10


@pytest.mark.parametrize("bands", [False, True])
@pytest.mark.parametrize("method", ["hamming", "covering"])
def test_early_exit_fires_and_gives_up_the_guarantee(method, bands):
    # Item 0 comes within one row of being frequent with each of 300 others, and is frequent only with the last.
    rows = [[0, *range(1, 301), 999]] * 49 + [[0, 999]] + [[item] for item in range(1, 301)] + [[]] * 50
    options = {"min_count": 50, "max_len": 2, "method": method, "delta": 0.05, "bands": bands}
    lost = 0
    for seed in range(10):
        patient, hasty = (lshfim.mine(rows, early_exit=flag, seed=seed, **options) for flag in (False, True))
        assert (hasty.stats.exact, hasty.stats.levels[0].miss_bound) == (False, 1)
        if frozenset([0, 999]) in patient.to_dict().keys() - hasty.to_dict().keys():
            assert hasty.stats.levels[0].verified < patient.stats.levels[0].verified
            lost += 1
    assert lost


def test_minhash_counts_directly_where_lambda_reaches_n():
    (pairs,) = lshfim.mine(baskets_of("ab*3 a"), min_count=3, method="minhash", bands=False).stats.levels
    assert pairs.parameters["lambda"] >= 4
    assert "direct" in pairs.parameters
    assert (pairs.hash_reads, pairs.miss_bound) == (0, 0)


@pytest.mark.parametrize("method", LEVEL_METHODS[1:])
@pytest.mark.parametrize(("epsilon", "delta"), [(5e-324, 5e-324), (1e-9, 1e-6), (1 - 1e-16, 1e-300)])
def test_extreme_parameters_ask_for_no_unbounded_tables(method, epsilon, delta):
    options = {"method": method, "epsilon": epsilon, "delta": delta}
    for bands in (False, True):
        result = lshfim.mine(baskets_of("ab*700 c*700 d*800"), min_count=700, bands=bands, **options)
        assert result.to_dict() == counts_of("a:700 b:700 c:700 d:800 ab:700")


@pytest.mark.parametrize("method", LEVEL_METHODS)
def test_small_batches_and_no_cached_matrix_give_the_same_result(method, monkeypatch):
    data = datasets.quest(6000, n_items=100)
    expected = lshfim.mine(data, 0.02, method=method, delta=1e-6)
    monkeypatch.setattr(candidates, "candidate_batches", lambda sets, run: level.candidate_batches(sets, run, 900))
    monkeypatch.setattr(loop, "Counter", lambda database, run, min_count: counter.Counter(database, run, 0))
    assert list(lshfim.mine(data, 0.02, method=method, delta=1e-6)) == list(expected)
