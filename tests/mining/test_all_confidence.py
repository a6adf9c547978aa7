"""`min_all_confidence` and `by="all_confidence"`."""

import base64
import csv
import ctypes
import pickle

import c_table as c
import pytest
from helpers.baskets import baskets_of, counts_of
from helpers.brute_force import all_confidence, all_counts, assert_is_top, brute_force
from helpers.costs import DEEP_BASKETS, FORCED, costs_of
from helpers.project import ROOT
from helpers.strategies import NO_CONSTRAINTS, awkward_baskets, constraints
from hypothesis import example, given, note
from hypothesis import strategies as st

import lshfim

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]

SOME = baskets_of("ab*2 a*2 cd*2 c e")


@given(
    awkward_baskets(),
    st.sampled_from([1, 2, 5]),
    st.sampled_from([None, 0.1, 0.25, 1 / 3, 0.5, 0.8, 1]),
    st.sampled_from(["frequent", "maximal"]),
    st.just(NO_CONSTRAINTS) | constraints(),
    st.integers(1, 30),
)
@example(DEEP_BASKETS, 2, 0.1, "maximal", NO_CONSTRAINTS, 30)
def test_all_confidence_matches_brute_force(eager_threads, baskets, min_count, strength, target, options, k):
    options = options | {"min_count": min_count, "target": target, "min_all_confidence": strength}
    expected, counts = brute_force(baskets, **options), all_counts(baskets)
    strengths = {items: all_confidence(items, counts) for items in expected}
    ranks = {items: (-strengths[items], -n, len(items)) for items, n in expected.items()}
    best_ranks = sorted(rank for rank in ranks.values() if rank[2] > 1)[:k]
    for forced in sorted(FORCED.keys() - {"by rows", "sparse, then dense", "merged and tiled"}):
        note(forced)
        with costs_of(worth_sharing=0, **FORCED[forced][0]):
            data = lshfim.Transactions(baskets)
            result = lshfim.mine(data, n_jobs=2, **options)
            found = result.to_dict()
            assert (found, len(result)) == (expected, len(expected))
            assert result.measure("all_confidence").tolist() == [strengths[items] for items in found]
            batches = lshfim.mine_batches(data, batch_size=7, **options)
            assert [row for batch in batches for row in batch] == list(result)
            assert_is_top(lshfim.mine(data, top_k=k, **options), expected, k)
            if options["max_len"] != 1:
                best = lshfim.mine(data, top_k=k, by="all_confidence", n_jobs=2, **options)
                assert [ranks[items] for items in best.to_dict()] == best_ranks
                assert best.to_dict().items() <= expected.items()
                assert list(best) == list(lshfim.mine(data, top_k=k, by="all_confidence", n_jobs=1, **options))


def test_alone_it_implies_a_count_of_two():
    result = lshfim.mine(SOME, min_all_confidence=0.6)
    assert (result.to_dict(), result.min_count) == (counts_of("a:4 b:2 c:3 d:2 cd:2"), 2)
    assert "min_all_confidence 0.6" in repr(result)
    assert repr(result).splitlines()[1].split() == ["count", "support", "all_confidence", "itemsets"]
    assert list(result.to_pandas()) == ["support", "itemsets", "count"]
    assert "so high an all-confidence" in repr(lshfim.mine(SOME, min_all_confidence=0.9, min_len=2))
    assert [rule[:2] for rule in result.rules(0.9)] == [(("d",), ("c",))]


def test_the_measure_outlives_slices_and_pickles():
    pairs = lshfim.mine(SOME, min_count=2, min_len=2, memory_limit="1M")
    for each in (pairs, pairs[::-1], pickle.loads(pickle.dumps(pairs))):
        assert each.sorted("all_confidence").measure("all_confidence").tolist() == [2 / 3, 0.5]
    assert pairs[:0].measure("all_confidence").tolist() == []
    released = pickle.loads(base64.b64decode((ROOT / "tests/pickle_format_1.txt").read_text()))[1]
    assert released.measure("all_confidence").tolist() == [2 / 3]


def test_the_first_of_countless_ties_are_found_at_once():
    result = lshfim.mine([range(30_000)] * 2, top_k=2, by="all_confidence")
    assert list(result) == [((0, 1), 2), ((0, 2), 2)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_all_confidence": 0.5, "target": "closed"}, "target='closed' does not go with min_all_confidence"),
        ({"top_k": 1, "by": "all_confidence", "target": "generators"}, "'generators' does not go with by="),
        ({"min_all_confidence": 0.5, "memory_limit": "1M"}, "min_all_confidence needs all the data in memory"),
        ({"top_k": 1, "by": "all_confidence", "memory_limit": "1M"}, "by='all_confidence' needs all the data"),
        ({"min_count": 1, "by": "all_confidence"}, "Give top_k too"),
        ({"top_k": 1, "by": "all_confidence", "max_len": 1}, "Raise max_len"),
        ({"top_k": 1, "by": "lift"}, "by must be one of"),
        ({"min_all_confidence": 0}, "min_all_confidence must be"),
    ],
)
def test_what_cannot_work_is_refused_by_name(options, words):
    with pytest.raises(lshfim.InputError, match=words):
        lshfim.mine(SOME, **options)


def test_rare_items_that_share_their_rows_are_refused_or_made_maximal():
    baskets = [range(58)] * 3 + [[-1]] * 100
    with pytest.raises(lshfim.LimitError, match="ask for target='maximal', or"):
        lshfim.mine(baskets, min_all_confidence=0.5)
    assert sorted(lshfim.mine(baskets, min_all_confidence=0.5, target="maximal").counts) == [3, 100]


def test_the_c_api_gives_the_same():
    data, handle = lshfim.datasets.quest(500, n_items=50, n_patterns=30), ctypes.c_void_p()
    assert c.api.db_borrow(data, ctypes.byref(handle)) == c.OK
    for options, in_c in [
        ({"min_all_confidence": 0.3}, {}),
        ({"min_all_confidence": 0.3, "target": "maximal"}, {"target": 2}),
        ({"top_k": 9, "by": "all_confidence"}, {"by": c.BY_ALL_CONFIDENCE}),
    ]:
        expected = [(tuple(map(data.labels.index, items)), n) for items, n in lshfim.mine(data, **options)]
        assert c.mine(handle, **options | in_c) == (c.OK, [expected])
    c.api.db_free(handle)


def test_the_public_data_has_the_known_answers(public_data):
    with (public_data / "all_confidence.tsv").open() as file:
        (row,) = (row for row in csv.DictReader(file, delimiter="\t") if row["file"].startswith("retail"))
    thresholds = {"min_count": int(row["min_count"]), "min_all_confidence": float(row["min_all_confidence"])}
    result = lshfim.mine(public_data / "benchmarks" / row["file"], min_len=2, **thresholds)
    assert (len(result), result.counts.sum()) == (int(row["itemsets"]), int(row["count_sum"]))
