"""ItemsetFeatures, alone and among scikit-learn's tools."""

import inspect
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers.processes import python
from helpers.strategies import mixed_baskets, other_baskets
from hypothesis import given
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeClassifier

import lshfim
from lshfim.sklearn import ItemsetFeatures

# The class is whether a basket has just one of a and b, which no single item tells.
BASKETS = [["a", "b"], ["a"], ["b", "c"], ["c"]] * 15
CLASSES = [0, 1, 1, 0] * 15
ONE_HOT = pd.DataFrame([{item: item in basket for item in "abc"} for basket in BASKETS])


@pytest.mark.filterwarnings("ignore:There are no features", "ignore:.*differ only in type")
@given(mixed_baskets, other_baskets)
def test_a_feature_is_whether_the_basket_contains_the_itemset(baskets, others):
    features = ItemsetFeatures(min_count=2).fit(baskets)
    itemsets = [set(items) for items, _ in lshfim.mine(baskets, min_count=2)]
    assert features.transform(others).toarray().tolist() == [[items <= set(b) for items in itemsets] for b in others]
    assert len(set(features.get_feature_names_out())) == len(itemsets)


def test_the_parameters_are_the_options_of_mine():
    ours, theirs = (list(inspect.signature(f).parameters.values()) for f in (ItemsetFeatures, lshfim.mine))
    assert ours == theirs[1:]
    features = clone(ItemsetFeatures(0.2, exclude=["c"], max_len=2)).set_params(min_len=2)
    assert features.fit(BASKETS).get_feature_names_out().tolist() == ["a & b"]


@pytest.mark.parametrize(
    "kind", [list, pd.Series, lshfim.Transactions, lambda _: ONE_HOT, lambda _: ONE_HOT.to_numpy()]
)
def test_in_cross_validation(kind):
    for model in (LogisticRegression(C=100), DecisionTreeClassifier()):
        assert cross_val_score(make_pipeline(ItemsetFeatures(0.1), model), kind(BASKETS), CLASSES, cv=3).min() == 1


def test_in_a_search_over_its_options():
    pipeline = make_pipeline(ItemsetFeatures(0.1, exclude=["c"]), LogisticRegression(C=100))
    search = GridSearchCV(pipeline, {"itemsetfeatures__max_len": [1, 2]}, cv=3).fit(BASKETS, CLASSES)
    assert search.best_params_ == {"itemsetfeatures__max_len": 2}
    assert pickle.loads(pickle.dumps(search)).predict([["a", "new"], ["a", "b"]]).tolist() == [1, 0]


def test_names_pass_through_other_steps():
    table = pd.DataFrame({"size": ["S", "S", "L"], "tint": ["red", "red", "red"], "items": [["a & b", "c"]] * 3})
    pipeline = make_pipeline(OneHotEncoder(), ItemsetFeatures(0.5, min_len=2)).fit(table[["size", "tint"]])
    assert pipeline.get_feature_names_out().tolist() == ["size_S & tint_red"]
    columns = make_column_transformer((ItemsetFeatures(0.5, min_len=2), "items")).fit(table)
    assert columns.get_feature_names_out().tolist() == ["itemsetfeatures__'a & b' & c"]


def test_a_frame_and_a_matrix_are_matched_by_position():
    kinds = ONE_HOT, ONE_HOT.to_numpy()
    expected = ItemsetFeatures(0.1).fit_transform(BASKETS).toarray()
    for one, other in itertools.product(kinds, kinds):
        assert (ItemsetFeatures(0.1).fit(one).transform(other).toarray() == expected).all()
    assert (ItemsetFeatures(0.1).fit(ONE_HOT).transform(ONE_HOT[["c", "a", "b"]]).toarray() == expected).all()


def test_a_fitted_transformer_does_not_keep_the_data():
    assert len(pickle.dumps(ItemsetFeatures(0.1, min_len=2).fit(BASKETS * 1000))) < 3000


def test_mistakes_are_named():
    with pytest.raises(NotFittedError):
        ItemsetFeatures(0.5).transform(BASKETS)
    with pytest.raises(lshfim.InputError, match="expecting 3 features"):
        ItemsetFeatures(0.5).fit(np.ones((2, 3))).transform(np.ones((2, 4)))
    with pytest.warns(UserWarning, match="no features.*most frequent item"):
        ItemsetFeatures(0.9).fit(BASKETS)
    assert "lshfim[sklearn]" in python("import sys, lshfim; sys.modules['sklearn'] = None; lshfim.sklearn").stderr
