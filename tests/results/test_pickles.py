"""A pickled result keeps what it needs, also from the first release."""

import base64
import pickle

import pytest
from helpers.baskets import baskets_of, counts_of, rows_of
from helpers.project import ROOT

import lshfim

pytestmark = pytest.mark.core


def test_pickles_keep_what_rules_need():
    for options in ({}, {"target": "maximal"}, {"method": "apriori"}):
        result = lshfim.mine(baskets_of("ab*2 a"), min_count=2, **options)
        copy = pickle.loads(pickle.dumps(result))
        assert (list(copy), copy.stats, repr(copy)) == (list(result), result.stats, repr(result))
        assert list(pickle.loads(pickle.dumps(copy.rules(0.5)))) == list(result.rules(0.5))
        assert len(copy.rules(0.5)) == 2


def test_pickles_of_format_1_still_open():
    data, itemsets, rules = pickle.loads(base64.b64decode((ROOT / "tests/pickle_format_1.txt").read_text()))
    assert (rows_of(data), data.read_info.layout) == ([{"a", "b"}, {"a", "b"}, {"a"}], "baskets")
    assert (itemsets.to_dict(), itemsets.stats.levels[0].verified) == (counts_of("ab:2"), 1)
    assert list(itemsets.rules(0.9)) == list(rules) == [lshfim.Rule(("b",), ("a",), 2, 2 / 3, 1, 1)]
    assert rules.measure("p_value").tolist() == [1]
