"""lshfim.compat against the installed mlxtend."""

import inspect
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers.baskets import baskets_of
from helpers.project import ROOT
from mlxtend import frequent_patterns as theirs
from mlxtend.preprocessing import TransactionEncoder
from scipy.sparse import csr_matrix
from sklearn import clone, config_context
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.validation import check_is_fitted

from lshfim import compat

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")

MINERS = ["apriori", "fpgrowth", "fpmax", "hmine"]


def random_frame(seed, with_nan=False):
    """41 rows: no share of them is a round threshold, which is where mlxtend can be wrong."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.random((41, 6)) < random.uniform(0.3, 0.9, 6), columns=list("qdzabm"))
    if with_nan:
        return frame.astype(float).mask(random.random(frame.shape) < 0.1)
    return frame.astype([bool, int, "Sparse[bool]"][seed % 3])


def in_order(frame, *columns):
    keys = [[sorted(items) for items in row] for row in frame[list(columns)].to_numpy()]
    return frame.iloc[sorted(range(len(frame)), key=keys.__getitem__)].reset_index(drop=True)


@pytest.mark.parametrize("name", [*MINERS, "association_rules"])
def test_signatures(name):
    ours, mlxtends = (list(inspect.signature(getattr(module, name)).parameters.values()) for module in (compat, theirs))
    assert [(p.name, p.default) for p in ours[: len(mlxtends)]] == [(p.name, p.default) for p in mlxtends]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", MINERS)
def test_miners(name, seed):
    options = {"min_support": [0.1, 0.3][seed % 2], "use_colnames": seed % 4 < 2, "max_len": [None, 4][seed // 6]}
    ours, expected = (getattr(module, name)(random_frame(seed), **options) for module in (compat, theirs))
    assert isinstance(ours.index, pd.RangeIndex)
    if name != "apriori":
        ours, expected = in_order(ours, "itemsets"), in_order(expected.astype({"support": float}), "itemsets")
    pd.testing.assert_frame_equal(ours, expected, check_exact=True, check_dtype=len(expected) > 0)


def assert_same_rules(itemsets, **options):
    ours, expected = (module.association_rules(itemsets, **options) for module in (compat, theirs))
    pd.testing.assert_frame_equal(*(in_order(rules, "antecedents", "consequents") for rules in (ours, expected)))
    return len(ours)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("metric", inspect.signature(theirs.association_rules).parameters["return_metrics"].default)
def test_rules(metric, seed):
    itemsets = compat.fpgrowth(random_frame(seed).assign(everywhere=True).astype(bool), 0.25, use_colnames=seed > 0)
    threshold = {
        "lift": 1.0123,
        "conviction": 1.0123,
        "leverage": 0.0123,
        "certainty": 0.0123,
        "zhangs_metric": 0.0123,
    }.get(metric, 0.2987)
    assert assert_same_rules(itemsets, metric=metric, min_threshold=threshold)


def test_rules_with_fewer_columns_no_subsets_or_no_result():
    itemsets, maximal = compat.apriori(random_frame(0), 0.2), compat.fpmax(random_frame(0), 0.2)
    assert assert_same_rules(itemsets, min_threshold=0.613, return_metrics=["lift", "support"])
    assert assert_same_rules(maximal, support_only=True, min_threshold=0.1)
    assert assert_same_rules(itemsets, min_threshold=2) == assert_same_rules(itemsets[:3]) == 0
    with pytest.raises(KeyError, match="support_only"):
        compat.association_rules(maximal)


@pytest.mark.parametrize("seed", range(4))
def test_null_values(seed):
    frame, options = random_frame(seed, with_nan=True), {"null_values": True, "use_colnames": seed % 2 == 0}
    for name in ("fpmax", "fpgrowth"):
        ours, expected = (
            in_order(getattr(module, name)(frame, 0.313, **options), "itemsets") for module in (compat, theirs)
        )
        pd.testing.assert_frame_equal(ours, expected, check_dtype=len(expected) > 0)
    assert assert_same_rules(
        ours[ours["itemsets"].map(len) < 3], num_itemsets=41, df_orig=frame, null_values=True, min_threshold=0.513
    )


@pytest.mark.parametrize("name", MINERS)
def test_value_errors(name):
    for cell, min_support in [(1, 0), (1, 1.5), (2, 0.5), (np.nan, 0.5)]:
        with pytest.raises(ValueError, match=r"min_support|holds 2|NaN"):
            getattr(compat, name)(pd.DataFrame({"a": [1, cell]}), min_support)


def encoded(text):
    return compat.TransactionEncoder().set_output(transform="pandas").fit_transform(baskets_of(text))


def test_thresholds_are_met_exactly():
    for miner in (compat.apriori, compat.fpgrowth, compat.hmine):
        assert len(miner(encoded("ab*7 c*18"), 0.28)) == 4
    assert len(compat.association_rules(compat.apriori(encoded("ab*4 a c"), 0.5), min_threshold=0.8)) == 2
    assert len(compat.apriori(encoded("ab*7 c*18"), 0.28, method="covering")) == 4


def test_the_encoder():
    baskets = [["b", "a", "b"], [], ["c"]]
    ours, expected = compat.TransactionEncoder().fit(baskets), TransactionEncoder().fit(baskets)
    assert (ours.columns_, ours.columns_mapping_) == (expected.columns_, expected.columns_mapping_)
    np.testing.assert_array_equal(ours.get_feature_names_out(), expected.get_feature_names_out(), strict=True)
    np.testing.assert_array_equal(ours.transform(baskets), expected.transform(baskets), strict=True)
    matrix = ours.fit_transform(iter(baskets), sparse=True)
    assert (type(matrix), matrix.dtype) == (type(expected.transform(baskets, sparse=True)), bool)
    assert ours.inverse_transform(matrix) == ours.inverse_transform(matrix.toarray()) == [["a", "b"], [], ["c"]]
    with pytest.raises(KeyError, match="z"):
        ours.transform([["z"]])


def test_the_encoder_in_a_pipeline():
    baskets, labels = baskets_of("ab a bc c"), [1, 1, 0, 0]
    pipeline = make_pipeline(compat.TransactionEncoder(), DecisionTreeClassifier()).fit(baskets, labels)
    assert pipeline.predict(baskets).tolist() == labels
    ours, mlxtends = (
        clone(make_pipeline(encoder).set_output(transform="pandas")).fit_transform(baskets)
        for encoder in (compat.TransactionEncoder(), TransactionEncoder())
    )
    pd.testing.assert_frame_equal(ours, mlxtends, check_column_type=False)
    with config_context(transform_output="pandas"):
        assert list(compat.TransactionEncoder().fit_transform(baskets).columns) == ["a", "b", "c"]
    with pytest.raises(NotFittedError):
        check_is_fitted(compat.TransactionEncoder())


@pytest.mark.parametrize("name", MINERS)
def test_a_count_for_a_support_gets_advice_that_applies(name):
    with pytest.raises(ValueError, match=r"not 2\. It is a fraction of the rows: divide a count by len\(df\)\.$"):
        getattr(compat, name)(random_frame(0), min_support=2)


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
