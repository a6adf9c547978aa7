"""`mine` on wide, dense data, where the join for similar pairs finds its pairs."""

import numpy as np
import pytest
from helpers.choices import TARGETS
from helpers.costs import EAGER_HASHING, PAIRED, costs_of

import lshfim
from lshfim._kernels.search import node_counts

pytestmark = pytest.mark.core
FAMILIES = ["covering", "hamming", "minhash"]
NARROW = {"wide_items": 1e18}


def variants(n_items, n_rows=200):
    """Each item has two near copies, and a few have an exact one."""
    random = np.random.default_rng(0)
    cells = np.repeat(random.random((n_rows, n_items // 3)) < random.uniform(0.2, 0.6, n_items // 3), 3, axis=1)
    return lshfim.Transactions(cells ^ (random.random(cells.shape) < 0.01))


WIDE, SMALL = variants(2400), variants(150)


def mined(data, **options):
    """The rows, and whether the root was paired."""
    before = node_counts()["paired"]
    return list(lshfim.mine(data, **options)), node_counts()["paired"] > before


@pytest.mark.parametrize(
    "options",
    [
        {"min_all_confidence": 0.9},
        {"min_all_confidence": 0.9, "max_len": 2},
        {"min_all_confidence": 0.9, "target": "maximal"},
        {"min_all_confidence": 0.9, "top_k": 500, "min_len": 2},
        {"min_all_confidence": 0.9, "exclude": [0, 4]},
    ],
)
def test_wide_data_is_paired_and_keeps_its_order(options):
    with costs_of(**NARROW):
        expected, _ = mined(WIDE, **options)
    assert mined(WIDE, **options) == (expected, True) and len(expected) >= 500


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("include", [[], [7]])
def test_a_count_alone_with_hashing_and_with_too_many_pairs(target, include, eager_threads):
    options = {"min_count": 35 if include else 70, "target": target, "include": include, "max_len": 4, "n_jobs": 2}
    expected, _ = mined(SMALL, **options)
    assert len(expected) > 10
    with costs_of(**PAIRED | EAGER_HASHING | {"dense_pair": 1e12}):
        found, is_paired = mined(SMALL, **options)
    assert sorted(found) == sorted(expected) and is_paired
    with costs_of(**PAIRED | {"joined_pairs_an_entry": 1e-3}):
        found, is_paired = mined(SMALL, **options)
    assert sorted(found) == sorted(expected) and not is_paired


def test_a_memory_limit_takes_no_second_copy():
    with costs_of(**PAIRED):
        found, is_paired = mined(SMALL, min_count=70, max_len=2, memory_limit="64M")
    assert sorted(found) == sorted(mined(SMALL, min_count=70, max_len=2)[0]) and not is_paired


@pytest.mark.parametrize("method", FAMILIES)
@pytest.mark.parametrize("options", [{"min_all_confidence": 0.9}, {"min_count": 85}, {"min_count": 35, "include": [7]}])
def test_the_filters_keep_their_answers_and_their_account(method, options):
    expected = lshfim.mine(SMALL, **options, max_len=3, method="apriori")
    with costs_of(wide_items=0, **EAGER_HASHING):
        result = lshfim.mine(SMALL, **options, max_len=3, method=method, delta=1e-5)
    assert list(result) == list(expected)
    level, plain = result.stats.levels[0], expected.stats.levels[0]
    bands = level.parameters["bands"]
    assert any(band.get("whole") for band in bands) and level.hash_reads > 0
    assert (level.candidates, level.frequent, level.apriori_reads) == (
        plain.candidates,
        plain.frequent,
        plain.apriori_reads,
    )
    assert level.candidates == sum(band["candidates"] for band in bands)
    assert level.frequent <= level.verified < level.candidates
    assert level.true_negatives + level.false_positives + level.frequent == level.candidates
    assert level.verify_reads * level.candidates == level.apriori_reads * level.verified
    assert level.miss_bound == (0 if method == "covering" else 1e-5)


def test_a_pair_that_collides_in_many_tables_is_one_verified_candidate():
    """Every pair is frequent, and so collides."""
    cells = np.random.default_rng(0).random((400, 80)) < 0.97
    with costs_of(wide_items=0, **EAGER_HASHING):
        level = lshfim.mine(np.hstack([cells, cells[:, :10]]), 0.85, max_len=2, method="covering").stats.levels[0]
    assert level.parameters["masks"] > 1 and level.verified == level.frequent == level.candidates == 90 * 89 // 2


@pytest.mark.parametrize("method", FAMILIES)
def test_the_paper_s_form_and_the_early_exit_are_not_joined(method):
    for options in ({"bands": False}, {"early_exit": True}):
        expected = lshfim.mine(SMALL, min_count=95, max_len=2, method=method, **options).stats.levels[0]
        with costs_of(wide_items=0):
            level = lshfim.mine(SMALL, min_count=95, max_len=2, method=method, **options).stats.levels[0]
        assert (level.parameters, level.verified) == (expected.parameters, expected.verified)


def test_a_joined_level_is_refused_past_the_limit():
    with pytest.raises(lshfim.LimitError, match="more than max_itemsets=3,000 itemsets"):
        lshfim.mine(WIDE, min_all_confidence=0.9, max_len=2, method="covering", max_itemsets=3000)
    with pytest.raises(lshfim.LimitError, match="more than max_itemsets=7,000 itemsets"):
        lshfim.mine([range(6400)] * 2, 1, max_len=2, method="covering", max_itemsets=7000)
