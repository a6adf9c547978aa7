"""ItemsetFeatures, alone and among scikit-learn's tools."""

import base64
import inspect
import itertools
import pickle
import zlib

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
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
from sklearn.utils import estimator_checks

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


@pytest.mark.parametrize("fitted", [ONE_HOT, ONE_HOT.to_numpy(), ONE_HOT.to_numpy(int).tolist()])
@pytest.mark.parametrize(
    "rows",
    [
        [[0, 1, 1]], ((False, True, True),), [[np.nan, 1.0, 1.0]], [[None, 1, 1]], [np.array([0, 1, 1])],
        np.array([[0, True, 1.0]], object),
    ],
)  # fmt: skip
def test_rows_of_flags_are_the_same_as_an_array(fitted, rows):
    features = ItemsetFeatures(0.1).fit(fitted)
    expected = features.transform(np.array([[0, 1, 1]])).toarray().tolist()
    assert np.sum(expected) == 3  # b, c, and both
    assert features.transform(rows).toarray().tolist() == features.transform(iter(rows)).toarray().tolist() == expected


def test_rows_that_fit_no_matrix_are_errors_or_baskets():
    features = ItemsetFeatures(0.1).fit(ONE_HOT.to_numpy())
    mistakes = {"has 4 features": [[0, 1, 1, 0]], "has 2 features": [[1, 1]], "equally long": [[0, 1, 1], [1]]}
    for message, rows in (mistakes | {"only flags": [[0, 0, 2]], "Reshape": [0, 1, 1]}).items():
        with pytest.raises(lshfim.InputError, match=message):
            features.transform(rows)
    for baskets, n_held in [([[1, 2]], [3]), ([{0, 1}], [3]), ([[0, 1], [0]], [3, 1]), ([[0, 1, 2]], [5])]:
        assert features.transform(baskets).toarray().sum(axis=1).tolist() == n_held
    for basket in ([1], [0, 1], [None]):
        assert (features.transform([basket]) != features.transform([set(basket)])).nnz == 0
    assert not hasattr(ItemsetFeatures(0.1).fit([[0, 1], [1, 0]]), "n_features_in_")


@pytest.mark.parametrize("kind", [list, iter])
def test_two_columns_of_flags_are_fitted_as_their_array_is(kind):
    rows = [[0, 1], [1, 0], [1, 1], [0, 0]]
    assert ItemsetFeatures(0.1, max_len=1).fit(kind(rows)).n_features_in_ == 2
    assert ItemsetFeatures(0.1, max_len=1).fit_transform(kind(rows)).toarray().sum(axis=1).tolist() == [1, 1, 2, 0]


def test_groups_that_can_be_read_only_in_turn_are_baskets():
    features = ItemsetFeatures(0.1, max_len=1).fit(ONE_HOT)
    groups = (items for _, items in itertools.groupby("ab-c", str.islower))
    assert features.transform(groups).toarray().sum(axis=1).tolist() == [2, 0, 1]


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_a_table_must_have_the_fitted_columns(kind):
    def table(names):
        return kind({name: [1, int(name == "a")] for name in names})

    features = ItemsetFeatures(0.1).fit(table("ab"))
    assert (features.n_features_in_, features.feature_names_in_.tolist()) == (2, ["a", "b"])
    with pytest.raises(ValueError, match=r"during fit.\n.*unseen at fit time:\n- B\n.*now missing:\n- b\n"):
        features.transform(table("aB"))
    with pytest.raises(ValueError, match=r"during fit.\n.*now missing:\n- a\n"):
        features.transform(table("b"))
    for same in (table("ba"), table("abc"), kind({"items": [["a", "b"], ["a"]]}), [["a", "b"], ["a"]]):
        assert (features.transform(same) != features.transform(table("ab"))).nnz == 0
    assert not {"n_features_in_", "feature_names_in_"} & set(vars(features.fit(BASKETS)))


def as_flags(estimator, X, **_):
    cut = 0 if scipy.sparse.issparse(X) else np.median(X)
    return (cut < X).astype(X.dtype)


@pytest.mark.filterwarnings("ignore")
@estimator_checks.parametrize_with_checks([ItemsetFeatures(0.1, max_len=2)])
def test_the_checks_of_scikit_learn_pass_on_flags(estimator, check, monkeypatch):
    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", as_flags)  # each check's data goes through it
    if check.func.__name__ == "check_positive_only_tag_during_fit":
        pytest.skip("its data is never 0 and 1")
    check(estimator)


@pytest.mark.parametrize(
    "name", ["check_transformer_get_feature_names_out", "check_transformer_get_feature_names_out_pandas"]
)
def test_the_checks_of_feature_names_pass_on_flags(name, monkeypatch):
    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", as_flags)
    getattr(estimator_checks, name)("ItemsetFeatures", ItemsetFeatures(0.1))


# Version 0.2.0 fitted these on a table, a matrix and baskets, each with the one itemset {a, b}.
RELEASED = """
eNrVk1trE0EUx3PbXNraprXV1gsIipgHq/WGQjVopaGu7otPPsgym0xyxk52485sSBShgpQE5s1RfPfdL+CLr34L/SCCZzbZpAgWBV8cWHbmzOFcfv8ze7l3
X61UvJ7qC2qeC2iy9rrY5ZSEvlYLO5K2BZXblMgopEK/1ZXX+hW6zraZ74qo0wlCqR1VMsd6EPlS2xm1ZE6Ec7T4Tdagfp2ijyWDjruLm4zX18oaeat8m0oI
GlrlSCQDPEsStiheFJshfR5R41Mw8Tj1TexCm/TivaMKzK/zqEF1RRVob7rtCMYDX9eq30atKatBuSRoePPie+3T8ks1g+3xvkt7TOqhsjziN4QeqJygtKHt
lMr77rPAE5hjzqRjIwpCP0hd3EijjbaDsO9y1mam+WInDFpIx/iXEl9Xq9UxThfvIi7F+iSOKu4k2wnRQpeGggVxk3kShqQvtBElu8lu6q1yarwy47/e1+bq
mt4qmmN6akLv4gEvqvKceJRj1jTBzzNu+SBkLebHied9V4bEF6QuMb3QdhYKdgbmYUFZQhJT7sqvnYzt1uP4n/QAc8qidU5QMov2MB4yLQiKU4B4a9Un3Yc/
zqAcOcHaseDd3hUNa9jv4sECMAkZqcBp19RdUfkOEQLHz4k8VfKokLEkGjbsrGlGBFEYj9isMY/mUCQsygmL7JQJFGsJT5iB2UhZTU5aQg+H+xpTLLhMuF7f
7QSCmZJwRhBSc/wIXBxGFCnyIDtuO+/ExIoOlBwTD+bgiOEHZbQuOrBUgaMVWJ4MJKxMRhGODeH4AFbtFKw5cCIeMDjpwCkHTsOZcfyzGObcP5kFuGSn7DQC
uGriXp9KDTfgViIibMLtAdypVS+///zhC5ZbPaAV3MVS71VgC7WA+3baKADbDtT+AjfYI9DwaADOf0ty+pwSmplDaZ4vex/3DqUJkZ35Dc3Mn9AcRh5d/wnj
MNR2
"""


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_transformers_that_an_earlier_release_pickled_still_transform():
    of_table, of_matrix, of_baskets = pickle.loads(zlib.decompress(base64.b64decode(RELEASED)))
    table = pd.DataFrame({"a": [1, 1], "b": [1, 0]})
    for features in (of_table, of_matrix, of_baskets):
        assert features.transform(table).toarray().tolist() == [[1], [0]]
    assert of_matrix.transform([[1, 1], [1, 0]]).toarray().tolist() == [[1], [0]]
    with pytest.raises(ValueError, match="now missing"):
        of_table.transform(table[["a"]])
