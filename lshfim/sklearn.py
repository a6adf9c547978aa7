"""Itemsets as features, for scikit-learn (the `sklearn` extra)."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from lshfim._common.errors import InputError, require, warn
from lshfim._common.progress import Progress
from lshfim._common.types import Array, ItemsetRanking, Labels, Method, Target
from lshfim._data.coding import is_missing
from lshfim._data.frames import as_frame
from lshfim._data.transactions import Transactions
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT
from lshfim._mining.mine import mine
from lshfim._readers.inputs import Data, in_memory
from lshfim._readers.source import is_file
from lshfim._results.arrow import label_spelling
from lshfim._results.display import label_text
from lshfim._results.itemsets import without_data
from lshfim._results.table import summary_of

require("sklearn", "sklearn")

import scipy.sparse  # noqa: E402
import sklearn  # noqa: E402
from sklearn.base import BaseEstimator, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["ItemsetFeatures"]

_NUMBERS = (int, float, np.number, np.bool_)
_ROWS = (list, tuple, np.ndarray)
_MOST_NAMES = 5  # in a message


def _is_matrix(data: object) -> bool:
    """Whether its items are known only by their positions."""
    return len(getattr(data, "shape", ())) == 2 and getattr(getattr(data, "dtype", None), "kind", "O") in "biufc"


def _is_row_of_flags(row: object) -> bool:
    return isinstance(row, _ROWS) and all(
        is_missing(cell) or (isinstance(cell, _NUMBERS) and cell in (0, 1)) for cell in row
    )


def _is_row_of_numbers(row: object, width: int | None) -> bool:
    return isinstance(row, _ROWS) and len(row) == width and all(isinstance(cell, _NUMBERS) for cell in row)


def _is_no_basket(flags: Any) -> bool:
    """A basket of the items 0 and 1 has each at most once, and has no booleans."""
    cells = [cell for cell in flags if not is_missing(cell)]
    return len(set(cells)) < len(cells) or any(isinstance(cell, bool | np.bool_) for cell in cells)


def _are_matrix_rows(rows: Any, n_features: int | None) -> bool:
    """Whether these lists are the rows of a 0/1 matrix, and not baskets. `n_features` is None in `fit`."""
    if len(rows) == 0:
        return False
    if not all(map(_is_row_of_flags, rows)):
        # Rows of the fitted width that repeat a number are a matrix with a wrong cell, which is then reported.
        return all(_is_row_of_numbers(row, n_features) for row in rows) and any(
            len(set(row)) < len(row) for row in rows
        )
    widths = {len(row) for row in rows}
    if n_features is None:
        return len(widths) == 1 and any(map(_is_no_basket, rows))
    return widths == {n_features} or any(map(_is_no_basket, rows))


def _listed_if_flags(data: Any) -> Any:
    """An iterator that starts with a row of flags must be seen whole. Any other is passed on unread."""
    if not isinstance(data, Iterator) or is_file(data) or hasattr(data, "__arrow_c_stream__"):
        return data
    first = [*itertools.islice(data, 1)]
    rows = itertools.chain(first, data)
    if not all(map(_is_row_of_flags, first)):
        return rows
    return [copy.copy(row) if isinstance(row, _ROWS) else row for row in rows]  # a generator may fill one list again


def _with_matrix_as_array(data: Any, n_features: int | None) -> Any:
    """To scikit-learn, a list of lists and an object with `__array__` are arrays. Other data is left as it is."""
    data = _listed_if_flags(data)
    if hasattr(data, "__array__") and not hasattr(data, "shape") and not isinstance(data, Iterable):
        data = np.asarray(data)
    is_array = isinstance(data, np.ndarray)
    if (
        (is_array or isinstance(data, list | tuple))
        and np.iterable(data)
        and isinstance(next(iter(data), ""), _NUMBERS)
    ):
        raise InputError(
            "Expected a 2D array or a list of baskets, got a 1D array instead. Reshape your data with "
            "array.reshape(1, -1) if it is one row, or with array.reshape(-1, 1) if it is one column."
        )
    holds_rows = isinstance(data, list | tuple) or (is_array and data.dtype == object and data.ndim > 0)
    if holds_rows and _are_matrix_rows(data, n_features):
        if len({len(row) for row in data}) > 1:
            raise InputError("The rows of a one-hot table must all be equally long.")
        data = np.array([[0 if is_missing(cell) else cell for cell in row] for row in data])
    if _is_matrix(data) and data.dtype.kind == "c":
        raise InputError("Complex data not supported. A one-hot matrix holds only 0 and 1.")
    return data


def _is_lazy(data: Any) -> bool:
    return type(data).__name__ == "LazyFrame"


def _onehot_columns(data: Any) -> Labels | None:
    """The labels of a data frame's columns, unless it keeps its baskets in a column of lists."""
    if _is_lazy(data):
        data = data.head(0).collect()
    frame = as_frame(data) if len(getattr(data, "shape", ())) == 2 and not _is_matrix(data) else None
    if frame is None or "lists" in frame.holds():
        return None
    return frame.own_labels


def _check_not_empty(matrix: Any) -> None:
    for size, what in zip(matrix.shape, ("sample", "feature"), strict=True):
        if size == 0:
            raise InputError(f"Found array with 0 {what}(s) (shape={matrix.shape}) while a minimum of 1 is required.")


def _listed(heading: str, names: Iterable[Hashable]) -> str:
    lines = sorted(f"- {name}\n" for name in names)
    if len(lines) > _MOST_NAMES:
        lines[_MOST_NAMES:] = ["- ...\n"]
    return f"{heading}:\n{''.join(lines)}" if lines else ""


def _check_columns(given: Labels, fitted: Labels) -> None:
    """A missing column would read as all zeros. The words are scikit-learn's, which its users and its checks know."""
    if missing := set(fitted) - set(given):
        raise InputError(
            "The feature names should match those that were passed during fit.\n"
            + _listed("Feature names unseen at fit time", set(given) - set(fitted))
            + _listed("Feature names seen at fit time, yet now missing", missing)
            + "If those items are just absent, add their columns, filled with 0."
        )


def _item_name(text: str) -> str:
    return repr(text) if "&" in text.split() else label_text(text)


class ItemsetFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A transformer with one 0/1 feature for each itemset that `fit` finds. It takes the options of `lshfim.mine`.

    `X` is whatever `mine` takes: baskets, a column of lists, a one-hot table or matrix, or `Transactions`.

    Attributes:
        itemsets_: The `Itemsets`, in the order of the features.
        n_features_in_: The number of columns, if `fit` was given a one-hot table or matrix.
        feature_names_in_: The names of those columns, if all are strings.
    """

    # scikit-learn finds an estimator's parameters in this signature, so it has to name each one.
    def __init__(
        self,
        min_support: float | None = None,
        *,
        min_count: int | None = None,
        min_all_confidence: float | None = None,
        top_k: int | None = None,
        by: ItemsetRanking = "count",
        method: Method = "auto",
        target: Target = "frequent",
        min_len: int = 1,
        max_len: int | None = None,
        include: Iterable[Hashable] = (),
        exclude: Iterable[Hashable] = (),
        epsilon: float = 0.5,
        delta: float = 0.01,
        early_exit: bool = False,
        bands: bool = True,
        seed: int = 0,
        n_jobs: int | None = None,
        max_itemsets: int | None = DEFAULT_RESULT_LIMIT,
        memory_limit: int | str | None = None,
        progress: bool | Callable[[Progress], object] | None = None,
    ) -> None:
        self.__dict__.update({name: value for name, value in locals().items() if name != "self"})

    def fit(self, X: Data, y: object = None) -> ItemsetFeatures:
        """Mine `X`. `y` is not used.

        Returns:
            This transformer.

        Example:
            >>> features = lshfim.sklearn.ItemsetFeatures(min_count=2).fit([["tea", "jam"], ["tea", "jam"], ["tea"]])
            >>> len(features.itemsets_)
            3
        """
        X = _with_matrix_as_array(X, None)
        if _is_matrix(X):
            _check_not_empty(X)
        self.itemsets_ = without_data(mine(X, **self.get_params(deep=False)))
        self.__dict__.pop("n_features_in_", None)
        self.__dict__.pop("feature_names_in_", None)
        self._is_by_position = _is_matrix(X)
        labels = self.itemsets_.labels
        if self._is_by_position or _onehot_columns(X) == labels:
            self.n_features_in_ = len(labels)
            if all(isinstance(label, str) for label in labels):
                self.feature_names_in_ = np.array(labels, object)
        if len(self.itemsets_) == 0:
            warn(f"There are no features. Mining gave {summary_of(self.itemsets_)}")
        return self

    def fit_transform(self, X: Data, y: object = None) -> scipy.sparse.csr_array:
        """`fit` and then `transform`. Data that can be read only once is read once.

        Returns:
            What `transform` returns.

        Example:
            >>> lshfim.sklearn.ItemsetFeatures(min_count=2).fit_transform(iter([["tea"], ["tea"], ["jam"]])).shape
            (3, 1)
        """
        X = _listed_if_flags(X)
        X = in_memory(X) if isinstance(X, Iterator) else X
        return self.fit(X).transform(X)

    def transform(self, X: Data) -> scipy.sparse.csr_array:
        """Mark the itemsets that each transaction contains. Items that `fit` did not see are ignored.

        The columns of one-hot tables are matched by name, or by position if this one or that of `fit` is a matrix.
        After `fit` on a one-hot table, a missing column is an error, and a list of lists of 0 and 1 is a matrix.

        Returns:
            A SciPy sparse array of 0.0 and 1.0, with a row for each transaction and a column for each itemset.

        Example:
            >>> features = lshfim.sklearn.ItemsetFeatures(min_count=2, min_len=2).fit([["tea", "jam"], ["tea", "jam"]])
            >>> features.transform([["tea"], ["jam", "tea", "rice"]]).toarray().tolist()
            [[0.0], [1.0]]
        """
        check_is_fitted(self, "itemsets_")
        if hasattr(self, "n_features_in_"):
            X = self._with_fitted_columns(X)
        features = self.itemsets_.matches(X).astype(np.float64)
        if sklearn.__version__ == "1.3.0":  # its trees refuse sparse arrays
            return scipy.sparse.csr_matrix(features)
        return features

    def _with_fitted_columns(self, data: Any) -> Any:
        """A one-hot table or matrix, checked against the one that `fit` had and given its labels."""
        if _is_lazy(data):
            data = data.collect()
        data = _with_matrix_as_array(data, self.n_features_in_)
        columns = _onehot_columns(data)
        if columns is not None and not self._is_by_position:
            _check_columns(columns, self.itemsets_.labels)
            return data
        is_table = len(getattr(data, "shape", ())) == 2
        if not (is_table and (self._is_by_position or _is_matrix(data))):
            return data
        if data.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {data.shape[1]} features, but ItemsetFeatures is expecting {self.n_features_in_} features as "
                "input. If the rows are baskets of items, pass each as a set."
            )
        return Transactions.from_onehot(data, self.itemsets_.labels)

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> Array:
        """Name the features. If `fit` was given a matrix, `input_features` names its columns, as a Pipeline does.

        Returns:
            An object array with a name for each itemset: its items, joined by " & ".

        Example:
            >>> features = lshfim.sklearn.ItemsetFeatures(min_count=2, min_len=2).fit([["tea", "jam"], ["tea", "jam"]])
            >>> features.get_feature_names_out().tolist()
            ['jam & tea']
        """
        check_is_fitted(self, "itemsets_")
        labels: Any = self.itemsets_.labels
        texts = [*map(label_spelling(labels), labels)]
        if input_features is not None and hasattr(self, "n_features_in_"):
            given = [*map(str, input_features)]
            if hasattr(self, "feature_names_in_") and given != list(self.feature_names_in_):
                raise InputError("input_features is not equal to feature_names_in_.")
            if len(given) != self.n_features_in_:
                raise InputError(f"input_features should have length equal to {self.n_features_in_}, not {len(given)}.")
            if self._is_by_position:
                texts = [given[position] for position in labels]
        names = dict(zip(labels, map(_item_name, texts), strict=True))
        return np.array([" & ".join(map(names.__getitem__, items)) for items, _ in self.itemsets_], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    def _more_tags(self) -> dict[str, Any]:
        """The same tags, as scikit-learn asks for them before version 1.6."""
        return {"X_types": ["2darray", "sparse", "string"], "allow_nan": True}
