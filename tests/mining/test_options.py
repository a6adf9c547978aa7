"""What the options of `mine` mean, and how bad ones are refused."""

import io
import math
from collections import namedtuple
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]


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


def test_a_choice_may_be_one_of_numpy_s_strings():
    baskets, (target, by, method, measure) = [[1, 2], [1, 2], [1]], np.array(["closed", "leverage", "direct", "cosine"])
    assert list(lshfim.mine(baskets, 0.1, target=target)) == list(lshfim.mine(baskets, 0.1, target="closed"))
    assert list(lshfim.mine_rules(baskets, by=by)) == list(lshfim.mine_rules(baskets, by="leverage"))
    assert len(lshfim.mine_similar(baskets, 0.8, method=method, measure=measure)) == 1
