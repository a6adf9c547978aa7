"""The error tables of docs/mlxtend.md, against lshfim.compat and the installed mlxtend."""

import inspect
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers.project import ROOT
from mlxtend import frequent_patterns as theirs
from mlxtend.preprocessing import TransactionEncoder
from scipy.sparse import csr_matrix

from lshfim import compat

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")

MINERS = ["apriori", "fpgrowth", "fpmax", "hmine"]


def test_an_error_names_the_frame_that_is_wrong():
    with pytest.raises(ValueError, match=r"^df must be a pandas DataFrame, not polars\.DataFrame\."):
        compat.apriori(pl.DataFrame({"a": [True]}))
    with pytest.raises(ValueError, match=r"^df_orig has NaN.* to association_rules\.$"):
        compat.association_rules(ITEMSETS, df_orig=WITH_NAN)
    with pytest.raises(ValueError, match=r"^df_orig must be a pandas DataFrame, not list\."):
        compat.association_rules(ITEMSETS, 4, BASKETS, null_values=True)


FLAGS = pd.DataFrame({"a": [True, True, True, False], "b": [True, True, False, True]})
WITH_NAN = FLAGS.astype(float).mask(np.eye(4, 2, -3, bool))
ITEMSETS = pd.DataFrame({"support": [0.75, 0.75, 0.5], "itemsets": [*map(frozenset, ["a", "b", "ab"])]})
BASKETS = [["a", "b"], ["a"]]


def each(option, *values):
    return [{option: value} for value in values]


# For each row of the error tables in docs/mlxtend.md: the arguments of some calls, or the calls on a new encoder.
BAD_MINING = {
    "`min_support` outside (0, 1]": each("min_support", 0, -1, 1.5),
    "`min_support` is None or text, or `max_len` is text": each("min_support", None, "0.5") + each("max_len", "2"),
    "`min_support` is NaN": each("min_support", np.nan),
    "`min_support` or `max_len` is True, or `max_len` is negative": [{"min_support": True}, *each("max_len", True, -1)],
    "`max_len` is 1.5 or infinite": each("max_len", 1.5, np.inf),
    "`df` is a list, an array, a Series or a polars frame": each(
        "df", BASKETS, FLAGS.to_numpy(), FLAGS["a"], pl.DataFrame({"a": [True]})
    ),
    'a cell such as 2 or "yes"': each("df", FLAGS * 2, FLAGS.assign(a="yes")),
    "NaN without `null_values`": each("df", WITH_NAN),
    "`pd.NA` in a boolean column, without `null_values`": each("df", WITH_NAN.astype("boolean")),
    "`pd.NA` in a boolean column, with `null_values`": [{"df": WITH_NAN.astype("boolean"), "null_values": True}],
    "a sparse frame whose integer column labels do not start at 0": each(
        "df", FLAGS.astype("Sparse[bool]").set_axis([1, 2], axis=1)
    ),
    "`n_jobs` is 0": each("n_jobs", 0),
    "`n_jobs` is None": each("n_jobs", None),
    "`n_jobs` is text": each("n_jobs", "2"),
    "`n_jobs` is 1.5": each("n_jobs", 1.5),
}
BAD_RULES = {
    "`df` is not a pandas frame": each("df", None, BASKETS),
    "`df` is empty": each("df", ITEMSETS[:0]),
    "`df` lacks `support` or `itemsets`": each("df", ITEMSETS[["support"]], ITEMSETS[["itemsets"]]),
    "`df` lacks a subset of an itemset": each("df", ITEMSETS[1:]),
    "an itemset of over 24 items, without its subsets": each(
        "df", ITEMSETS.assign(itemsets=[frozenset(range(25))] * 3)
    ),
    "an itemset is a string": each("df", ITEMSETS.assign(itemsets=["a", "b", "ab"])),
    "an itemset is a number": each("df", ITEMSETS.assign(itemsets=1)),
    "an itemset or a support is None": each("df", ITEMSETS.assign(itemsets=None), ITEMSETS.assign(support=None)),
    "a support is a word": each("df", ITEMSETS.assign(support="high")),
    "an unknown `metric`": each("metric", "best", None),
    "an unknown name in `return_metrics`": [{"return_metrics": ["best"], "min_threshold": 0}],
    "`min_threshold` is None or text": each("min_threshold", None, "0.5"),
    "`min_threshold` is NaN or True": each("min_threshold", np.nan, True),
    "`null_values` without `df_orig` or `num_itemsets`": [
        {"null_values": True, "num_itemsets": 4},
        {"null_values": True, "df_orig": WITH_NAN},
    ],
    "`num_itemsets` is None, without `null_values`": each("num_itemsets", None),
    "`df_orig` lacks an item's column": [{"null_values": True, "num_itemsets": 4, "df_orig": WITH_NAN[["a"]]}],
}
BAD_ENCODING = {
    "a transaction is a string or a dict": [lambda e: e.fit(["ab"]), lambda e: e.fit([{"a": 1}])],
    "a transaction is a number, or an item is unhashable": [lambda e: e.fit([1]), lambda e: e.fit([[["a"]]])],
    "a transaction is None, or items mix text and numbers": [lambda e: e.fit([None]), lambda e: e.fit([["a", 1]])],
    "`transform` or `inverse_transform` before `fit`": [
        lambda e: e.transform(BASKETS),
        lambda e: e.inverse_transform([[True]]),
    ],
    "`get_feature_names_out` before `fit`": [lambda e: e.get_feature_names_out()],
    "`transform` of an iterator": [lambda e: e.fit(BASKETS).transform(iter(BASKETS))],
    "`sparse=True` with pandas output": [lambda e: e.set_output(transform="pandas").fit_transform(BASKETS, True).nnz],
    "`inverse_transform` of a sparse matrix": [lambda e: e.fit(BASKETS).inverse_transform(csr_matrix([[1, 1]]))],
    "`inverse_transform` of a flat list": [lambda e: e.fit(BASKETS).inverse_transform([1, 0])],
    "`inverse_transform` of rows of unequal length": [lambda e: e.fit(BASKETS).inverse_transform([[1], [1, 1]])],
    "an unknown output in `set_output`": [lambda e: e.set_output(transform="excel")],
    "any parameter in `set_params`": [lambda e: e.set_params(sparse=True)],
}


def documented_errors():
    """For each input in the page's error tables, the cells for mlxtend and for lshfim.compat."""
    section = (ROOT / "docs/mlxtend.md").read_text(encoding="utf-8").partition("## Errors")[2]
    return {case: cells for case, *cells in re.findall(r"(?m)^\| (?!input )(.*) \| (.*) \| (.*) \|$", section)}


def assert_as_documented(cell, call, *arguments, **options):
    """A cell is "accepted", or an error's type and perhaps its words, or one for a named function and one otherwise."""
    special, _, usual = cell.rpartition("; otherwise ")
    outcome = special if f"`{call.__name__}`" in special else usual
    if outcome.startswith("accepted"):
        call(*arguments, **options)
        return
    kind, words = re.match(r'`(\w+)`(?: "(.*)")?', outcome).groups("")
    with pytest.raises(Exception) as caught:
        call(*arguments, **options)
    # NumPy raises a private subclass of TypeError.
    assert next(c for c in caught.type.__mro__ if not c.__module__.startswith("numpy")).__name__ == kind
    assert words in str(caught.value)


def test_every_documented_error_has_a_case():
    assert list(documented_errors()) == [*BAD_MINING, *BAD_RULES, *BAD_ENCODING]


@pytest.mark.parametrize("case", BAD_MINING)
def test_documented_errors_of_the_miners(case):
    for module, cell in zip((theirs, compat), documented_errors()[case], strict=True):
        for options in BAD_MINING[case]:
            miners = [getattr(module, name) for name in MINERS]
            miners = [miner for miner in miners if options.keys() <= inspect.signature(miner).parameters.keys()]
            assert miners
            for miner in miners:
                assert_as_documented(cell, miner, **{"df": FLAGS} | options)


@pytest.mark.parametrize("case", BAD_RULES)
def test_documented_errors_of_association_rules(case):
    for module, cell in zip((theirs, compat), documented_errors()[case], strict=True):
        for options in BAD_RULES[case]:
            assert_as_documented(cell, module.association_rules, **{"df": ITEMSETS} | options)


@pytest.mark.parametrize("case", BAD_ENCODING)
def test_documented_errors_of_the_encoder(case):
    for encoder, cell in zip((TransactionEncoder, compat.TransactionEncoder), documented_errors()[case], strict=True):
        for call in BAD_ENCODING[case]:
            assert_as_documented(cell, call, encoder())


def test_only_mlxtend_warns_of_integers_and_needless_null_values(recwarn):
    compat.fpgrowth(FLAGS.astype(int), null_values=True)
    assert not recwarn
    with pytest.warns(DeprecationWarning, match="non-bool"), pytest.warns(UserWarning, match="inefficient"):
        theirs.fpgrowth(FLAGS.astype(int), null_values=True)
