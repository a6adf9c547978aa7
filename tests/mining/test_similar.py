"""`mine_similar` against brute force, in each form and by each method."""

import csv
import math
import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from helpers.brute_force import similar_pairs
from helpers.costs import BOTH_FORMS, EAGER_HASHING, SET_FORMS, costs_of
from helpers.memory import no_leak, peak_growth
from helpers.strategies import lists_from
from hypothesis import example, given, note
from hypothesis import strategies as st

import lshfim
from lshfim._kernels.simd import select_path

pytestmark = pytest.mark.core
MEASURES = ["jaccard", "cosine", "all_confidence"]
METHODS = ["auto", "direct", "covering", "hamming", "minhash"]
SURE = 1e-12  # as delta, no test will ever see a miss
THRESHOLDS = [Fraction(n, d) for n, d in [(1, 100), (1, 3), (1, 2), (3, 5), (2, 3), (3, 4), (5, 6), (9, 10), (1, 1)]]


def matrix_of(sets, n_positions):
    cells = np.zeros((len(sets), n_positions), bool)
    for i, members in enumerate(sets):
        cells[i, list(members)] = True
    return cells


def overlaps_of(pairs):
    found = {(first, second): count for first, second, count, _ in pairs}
    assert list(found) == sorted(found) and len(found) == len(pairs)
    return found


def both_ways(cells, least, **options):
    """The rows as transactions, and as items."""
    yield lshfim.mine_similar(cells, float(least), of="transactions", **options)
    yield lshfim.mine_similar(cells.T, float(least), **options)


def clustered(n_sets, n_positions, density, seed=0):
    """Noisy copies of a few sets of many sizes, some of them exact."""
    random = np.random.default_rng(seed)
    origins = random.random((n_sets // 8, n_positions)) < density * random.uniform(0.3, 1.5, (n_sets // 8, 1))
    cells = origins[random.integers(len(origins), size=n_sets)]
    return cells ^ (random.random(cells.shape) < density * random.choice([0, 0.02, 0.1, 0.3], (n_sets, 1)))


@pytest.mark.parametrize("measure", MEASURES)
def test_each_method_matches_brute_force(measure):
    @given(
        st.lists(st.tuples(lists_from(range(12)).map(set), st.sampled_from([1, 1, 1, 3])), max_size=12),
        st.sampled_from(THRESHOLDS),
        st.sampled_from([1, 1, 2, 4]),
    )
    @example([(set(), 3), ({0}, 3), (set(range(9)), 1), (set(range(10)), 1)], Fraction(9, 10), 1)
    def check(repeated, least, min_count):
        sets = [members for turn in range(3) for members, times in repeated if turn < times]
        cells, expected = matrix_of(sets, 12), similar_pairs(sets, least, measure, min_count)
        for form, coefficients in (SET_FORMS | {"both": BOTH_FORMS}).items():
            for method in METHODS:
                note((form, method))
                with costs_of(**coefficients):
                    options = {"measure": measure, "min_count": min_count, "method": method, "delta": SURE}
                    assert [*map(overlaps_of, both_ways(cells, least, **options))] == [expected] * 2

    check()


@pytest.mark.parametrize(
    ("measure", "n_positions", "density"), [("cosine", 64, 0.5), ("all_confidence", 200, 0.1), ("jaccard", 2100, 0.3)]
)
def test_larger_sets_in_every_way(measure, n_positions, density, eager_threads):
    cells, ways = clustered(160, n_positions, density), set()
    for least in (Fraction(1, 2), Fraction(4, 5), Fraction(19, 20)):
        expected = similar_pairs([np.flatnonzero(row).tolist() for row in cells], least, measure, 2)
        assert len(expected) > 40
        for form, coefficients in SET_FORMS.items():
            for method in METHODS:
                # So little memory makes many rounds.
                with costs_of(**coefficients, join_spare_bytes=20_000, named_family_cycles=3e6):
                    options = {"measure": measure, "min_count": 2, "method": method, "delta": 1e-7, "n_jobs": 3}
                    for pairs in both_ways(cells, least, **options):
                        assert overlaps_of(pairs) == expected, (least, form, method)
                        ways |= {(form, band["way"]) for band in pairs.stats.bands}
    assert ways == {("bits", "tiles"), ("lists", "prefixes"), *((f, m) for f in SET_FORMS for m in METHODS[2:])}


def test_each_simd_path_gives_the_same_pairs_and_the_same_account(simd_path):
    cells = clustered(300, 2500, 0.4)
    overlaps, sizes = cells.astype(np.float32) @ cells.T.astype(np.float32), cells.sum(axis=1)
    is_similar = np.triu(10 * overlaps >= 9 * (sizes + sizes[:, None] - overlaps), 1)
    found = {method: lshfim.mine_similar(cells.T, 0.9, method=method) for method in METHODS[:3]}
    select_path("portable")
    for method, pairs in found.items():
        assert [pairs["first"].tolist(), pairs["second"].tolist()] == np.array(is_similar.nonzero()).tolist()
        assert (pairs.counts == overlaps[is_similar]).all()
        assert pairs.stats.pairs_counted == lshfim.mine_similar(cells.T, 0.9, method=method).stats.pairs_counted
    assert any(band.get("words", 40) < 40 for band in found["auto"].stats.bands)
    assert all(band["words"] == 40 for band in found["direct"].stats.bands)


@pytest.mark.parametrize("measure", MEASURES)
def test_small_sets_are_lists_beside_the_bit_vectors_of_large_ones(measure, eager_threads):
    cells = np.vstack([clustered(120, 300, 0.3), clustered(80, 300, 0.01)])
    expected = similar_pairs([np.flatnonzero(row).tolist() for row in cells], Fraction(3, 5), measure)
    with costs_of(**BOTH_FORMS):
        for pairs in both_ways(cells, 0.6, measure=measure, method="direct", n_jobs=2):
            assert overlaps_of(pairs) == expected
            assert {band["way"] for band in pairs.stats.bands} == {"prefixes", "tiles"}
        assert [*map(overlaps_of, both_ways(cells, 0.6, measure=measure, method="covering"))] == [expected] * 2


def test_a_long_tail_of_tiny_sets_does_not_turn_the_dense_ones_into_lists():
    random = np.random.default_rng(0)
    rows = [*map(np.flatnonzero, random.random((100, 4000)) < 0.3), *random.integers(4000, size=(8000, 2))]
    bands = lshfim.mine_similar([row.tolist() for row in rows], 0.3, of="transactions").stats.bands
    assert {(band["sizes"][0] > 2, band["way"]) for band in bands} == {(False, "prefixes"), (True, "tiles")}


def test_hashing_is_given_up_when_a_cluster_that_the_sample_missed_collides_in_every_table():
    random = np.random.default_rng(0)
    cells = random.random((1500, 3000)) < 0.5
    cells[:60] = cells[0] ^ (random.random((60, 3000)) < 0.001)
    data, n_given_up = lshfim.Transactions(cells), 0
    for seed in range(4):
        pairs = lshfim.mine_similar(data, 0.9, of="transactions", seed=seed)
        assert len(pairs) == 60 * 59 // 2 and pairs.stats.pairs_counted < 20 * len(pairs)
        n_given_up += pairs.stats.method == "direct" and pairs.stats.pairs_counted > 5 * len(pairs)
    assert n_given_up


def test_the_account_does_not_depend_on_how_many_tables_the_threads_take_at_once():
    data = lshfim.Transactions(np.random.default_rng(0).random((128, 150_000)) < 0.5)
    counted = {lshfim.mine_similar(data, 0.9, method="covering", n_jobs=n).stats.pairs_counted for n in (1, 16)}
    assert len(counted) == 1


def test_many_items_in_long_rows():
    """With thousands of items, the bit vectors are made in another way."""
    cells = np.random.default_rng(0).random((130, 9000)) < 0.5
    cells[:, 1:100:2] = cells[:, :100:2]
    cells[129, 1:50:2] ^= True
    cells[:, 200:300] = False
    pairs = lshfim.mine_similar(cells, 0.95)
    assert overlaps_of(pairs) == {(i, i + 1): (cells[:, i] & cells[:, i + 1]).sum() for i in range(0, 100, 2)}


def at_the_threshold(n_pairs, shared, own, n_positions, seed):
    """Sets 2i and 2i + 1 share some positions, and each has `own` more."""
    random, sets = np.random.default_rng(seed), []
    for _ in range(n_pairs):
        drawn = random.permutation(n_positions)[: shared + sum(own)].tolist()
        sets += [drawn[: shared + own[0]], drawn[:shared] + drawn[shared + own[0] :]]
    return lshfim.Transactions(matrix_of(sets, n_positions))


# The measure, its value, and the sizes that give just that value at the greatest distance.
EDGES = [("jaccard", 0.8, 40, (5, 5)), ("cosine", 0.8, 32, (0, 18)), ("all_confidence", 0.8, 40, (10, 10))]


@pytest.mark.parametrize("form", SET_FORMS)
@pytest.mark.parametrize(("measure", "least", "shared", "own"), EDGES)
def test_covering_misses_no_pair_at_the_threshold(form, measure, least, shared, own):
    data, dimensions = at_the_threshold(200, shared, own, 300, 0), set()
    for seed, table_key in enumerate(np.geomspace(1e-3, 1e3, 24)):
        cheap = EAGER_HASHING | {"table_key": table_key, "counted_pair": 1e6 / table_key}
        with costs_of(**SET_FORMS[form], **cheap, named_family_cycles=1e15):
            pairs = lshfim.mine_similar(data, least, of="transactions", measure=measure, method="covering", seed=seed)
        assert list(pairs) == [(i, i + 1, shared, least) for i in range(0, 400, 2)]
        dimensions |= {(band["tables"] // band["parts"]).bit_length() for band in pairs.stats.bands}
    assert len(dimensions) >= 3


@pytest.mark.parametrize("form", SET_FORMS)
@pytest.mark.parametrize("method", ["hamming", "minhash"])
@pytest.mark.parametrize(("measure", "least", "shared", "own"), EDGES)
@pytest.mark.parametrize("delta", [0.02, 0.3])
def test_a_pair_at_the_threshold_is_missed_no_more_often_than_delta(form, method, measure, least, shared, own, delta):
    data, missed = at_the_threshold(100, shared, own, 300, 1), []
    for seed in range(60):
        with costs_of(**SET_FORMS[form], counted_pair=3000):
            options = {"measure": measure, "method": method, "delta": delta, "seed": seed}
            pairs = lshfim.mine_similar(data, least, of="transactions", **options)
        assert (pairs.stats.method, pairs.stats.exact) == (method, False)
        assert set(pairs) <= {(i, i + 1, shared, least) for i in range(0, 200, 2)}
        missed.append(1 - len(pairs) / 100)
    # The pairs of one run share its tables, so the error comes from the spread between runs.
    assert 0 < np.mean(missed) <= delta + 3 * np.std(missed) / math.sqrt(len(missed))


@pytest.mark.parametrize(
    ("measure", "shared", "own", "value"),
    [
        ("jaccard", 7, (1, 2), 0.7),
        ("jaccard", 5, (0, 1), 5 / 6),
        ("all_confidence", 57, (43, 3), 0.57),
        ("cosine", 81, (0, 19), 0.9),
        ("cosine", 3, (0, 3), math.sqrt(0.5)),
        ("cosine", 7, (0, 7), math.sqrt(0.5)),
    ],
)
def test_the_threshold_is_decided_on_the_similarity_that_is_reported(measure, shared, own, value):
    data = at_the_threshold(1, shared, own, 200, 0)
    assert list(lshfim.mine_similar(data, value, of="transactions", measure=measure)) == [(0, 1, shared, value)]
    assert len(lshfim.mine_similar(data, math.nextafter(value, 1), of="transactions", measure=measure)) == 0


@pytest.mark.parametrize("method", METHODS)
def test_threads_change_nothing_and_the_seed_only_the_misses(method, eager_threads):
    data = lshfim.Transactions(clustered(1500, 300, 0.3).T)
    one, many, other = (
        lshfim.mine_similar(data, 0.7, method=method, delta=0.5, n_jobs=n_jobs, seed=seed)
        for n_jobs, seed in [(1, 5), (4, 5), (1, 6)]
    )
    assert list(one) == list(many) and one.stats.bands == many.stats.bands
    assert (one.stats.pairs_counted, one.stats.transactions_read) == (
        many.stats.pairs_counted,
        many.stats.transactions_read,
    )
    assert (list(one) == list(other)) == one.stats.exact == (method in METHODS[:3])


def test_auto_hashes_only_where_it_pays():
    cells = np.random.default_rng(0).random((256, 12_000)) < 0.4
    many, few = lshfim.mine_similar(cells, 0.95).stats, lshfim.mine_similar(cells[:, :100], 0.7).stats
    direct = lshfim.mine_similar(cells, 0.95, method="direct").stats
    assert (many.method, few.method, direct.method) == ("covering", "direct", "direct") and many.exact
    assert direct.pairs_counted == sum(band["candidates"] for band in direct.bands) > 100 * many.pairs_counted
    assert direct.transactions_read == 256 * direct.pairs_counted > 10 * many.transactions_read
    assert "pairs counted" in str(many) and "covering" in str(many).splitlines()[-2]


def test_a_family_gives_way_where_it_would_be_far_slower():
    cells = np.random.default_rng(0).random((3000, 900)) < 0.5
    stats = lshfim.mine_similar(cells, 0.05, min_count=100, method="minhash").stats
    assert (stats.method, stats.exact) == ("direct", True)


@pytest.mark.parametrize("method", METHODS)
def test_max_pairs_is_a_limit_on_the_whole_result(method):
    cells = clustered(400, 100, 0.3)
    options = {"of": "transactions", "method": method, "delta": 1e-9}
    n_pairs = len(lshfim.mine_similar(cells, 0.6, max_pairs=None, **options))
    assert len(lshfim.mine_similar(cells, 0.6, max_pairs=n_pairs, **options)) == n_pairs
    with no_leak(), pytest.raises(lshfim.LimitError, match=f"max_pairs={n_pairs - 1:,} pairs. Raise min_similarity"):
        lshfim.mine_similar(cells, 0.6, max_pairs=n_pairs - 1, **options)


def test_equal_sets_are_refused_before_their_pairs_are_listed():
    baskets = [["tea", "jam"]] * 200_000 + [["tea", "jam", "egg"]] * 3
    with pytest.raises(lshfim.LimitError, match=r"exactly equal make 19,999,900,003 of them.*Raise min_count"):
        lshfim.mine_similar(baskets, 0.9, of="transactions")
    assert len(lshfim.mine_similar(baskets, 0.9, of="transactions", min_count=3)) == 3
    with pytest.raises(lshfim.LimitError, match="Raise min_similarity"):
        lshfim.mine_similar([[1, 2]] * 4000 + [[1, 2, 3]] * 4000, 0.6, of="transactions")


def test_a_large_result_takes_little_more_than_its_own_memory():
    setup = "data = lshfim.Transactions([range(3000)]); lshfim.mine_similar([[1, 2]], 1)"
    assert peak_growth(setup, "pairs = lshfim.mine_similar(data, 1)") < 1.1 * 24 * 3000 * 2999 / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_similarity": 0}, r"min_similarity must be a number in \(0, 1\]"),
        ({"min_similarity": 90}, "For 90%, pass 0.9"),
        ({"min_similarity": math.nan}, "min_similarity must be"),
        ({"of": "rows"}, "of must be one of 'items', 'transactions'"),
        ({"measure": "dice"}, "measure must be one of"),
        ({"method": "eclat"}, "method must be one of 'auto', 'direct'"),
        ({"min_count": 0}, "min_count must be"),
        ({"delta": 1}, "delta must be"),
        ({"seed": -1}, "seed must be"),
        ({"max_pairs": -1}, "max_pairs must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"progress": "yes"}, "progress must be"),
        ({"data": lshfim.mine([[1]], 1)}, "takes the transactions"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(lshfim.InputError, match=message):
        lshfim.mine_similar(**{"data": [[1, 2]], "min_similarity": 0.5} | options)


@pytest.mark.parametrize("method", METHODS)
def test_extreme_options_are_answered(method):
    cells = clustered(40, 30, 0.4)
    expected = similar_pairs([np.flatnonzero(row).tolist() for row in cells], Fraction(0))
    options = {"of": "transactions", "method": method, "seed": 2**64 - 1}
    assert overlaps_of(lshfim.mine_similar(cells, 5e-324, delta=5e-324, **options)) == expected
    assert len(lshfim.mine_similar(cells, 0.5, min_count=10**30, **options)) == 0


@pytest.mark.slow
def test_the_known_answers_on_wide_data(public_data):
    """LSHFIM_WIDE_DATA names the folder with liver.npz, mice.npz and wordnet.npz."""
    folder = Path(os.environ.get("LSHFIM_WIDE_DATA", public_data))
    if not (folder / "liver.npz").exists():
        pytest.skip("no wide data; LSHFIM_WIDE_DATA names its folder")
    for row in csv.DictReader((public_data / "similar.tsv").read_text().splitlines(), delimiter="\t"):
        data = scipy.sparse.load_npz(folder / row["file"])
        pairs = lshfim.mine_similar(data, float(row["min_similarity"]), of=row["of"], min_count=5)
        assert (len(pairs), pairs.counts.sum()) == (int(row["pairs"]), int(row["count_sum"]))
