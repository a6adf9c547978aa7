"""lshfim.compat against the installed mlxtend."""

import inspect

import numpy as np
import pandas as pd
import pytest
from helpers.baskets import baskets_of
from mlxtend import frequent_patterns as theirs
from mlxtend.preprocessing import TransactionEncoder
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
