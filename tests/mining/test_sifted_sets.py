"""Closed and maximal sets of sparse rows come from sifted candidates, but a stream's do not. The two must agree."""

import pytest
from helpers.costs import FORCED, costs_of

import lshfim
from lshfim import datasets

pytestmark = pytest.mark.core

SPARSE = datasets.quest(4000, n_items=400, mean_length=7, n_patterns=150)
FORMS = {"usual": {}} | {name: FORCED[name][0] for name in ("sparse", "sparse, then dense", "sparse, then narrow")}


@pytest.mark.parametrize("target", ["closed", "maximal"])
@pytest.mark.parametrize("options", [{}, {"min_len": 3}, {"include": [SPARSE[0][0]]}, {"exclude": SPARSE[1]}], ids=str)
def test_sifting_changes_neither_the_sets_nor_their_order(eager_threads, target, options):
    options = options | {"min_count": 4, "target": target, "n_jobs": 2}
    for name, coefficients in FORMS.items():
        with costs_of(least_sifted_count=1, **coefficients):
            sifted = list(lshfim.mine(SPARSE, **options))
            assert sifted == [found for batch in lshfim.mine_batches(SPARSE, **options) for found in batch], name
        with costs_of(least_sifted_count=2**62, **coefficients):
            assert sifted == list(lshfim.mine(SPARSE, **options)), name
        assert sifted


@pytest.mark.parametrize("target", ["closed", "maximal"])
def test_the_limit_is_on_the_sets_and_not_on_the_candidates(target):
    with costs_of(least_sifted_count=1, **FORMS["sparse"]):
        found = list(lshfim.mine(SPARSE, min_count=4, target=target))
        assert list(lshfim.mine(SPARSE, min_count=4, target=target, max_itemsets=len(found))) == found
        with pytest.raises(lshfim.LimitError, match="more than max_itemsets"):
            lshfim.mine(SPARSE, min_count=4, target=target, max_itemsets=len(found) - 1)
