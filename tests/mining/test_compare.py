"""`compare` runs the methods on the same job."""

import math

import pytest
from helpers.baskets import baskets_of
from helpers.choices import METHODS

import lshfim
from lshfim import datasets

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]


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
