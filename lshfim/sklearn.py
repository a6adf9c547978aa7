"""Itemsets as features, for scikit-learn (the `sklearn` extra)."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from lshfim._data.transactions import Transactions
from lshfim._errors import InputError, require, warn
from lshfim._kernels.data.sets import DEFAULT_RESULT_LIMIT
from lshfim._mine import mine
from lshfim._progress import Progress
from lshfim._results.arrow import label_spelling
from lshfim._results.display import label_text
from lshfim._results.itemsets import without_data
from lshfim._results.table import summary_of
from lshfim._sources import Data, in_memory
from lshfim._types import Array, ItemsetRanking, Labels, Method, Target

require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

if TYPE_CHECKING:
    import scipy.sparse

__all__ = ["ItemsetFeatures"]


def _is_matrix(data: object) -> bool:
    """Whether its items are known only by their positions."""
    return len(getattr(data, "shape", ())) == 2 and getattr(getattr(data, "dtype", None), "kind", "O") in "biuf"


def _onehot_width(data: object, labels: Labels) -> int | None:
    shape = getattr(data, "shape", ())
    is_onehot = _is_matrix(data) or (len(shape) == 2 and tuple(getattr(data, "columns", ())) == labels)
    return shape[1] if is_onehot else None  # type: ignore[misc]


def _item_name(text: str) -> str:
    return repr(text) if "&" in text.split() else label_text(text)


class ItemsetFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A transformer with one 0/1 feature for each itemset that `fit` finds. It takes the options of `lshfim.mine`.

    `X` is whatever `mine` takes: baskets, a column of lists, a one-hot table or matrix, or `Transactions`.

    Attributes:
        itemsets_: The `Itemsets`, in the order of the features.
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
        self.itemsets_ = without_data(mine(X, **self.get_params(deep=False)))
        self.__dict__.pop("n_features_in_", None)
        self._is_by_position = _is_matrix(X)
        if (width := _onehot_width(X, self.itemsets_.labels)) is not None:
            self.n_features_in_ = width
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
        X = in_memory(X) if isinstance(X, Iterator) else X
        return self.fit(X).transform(X)

    def transform(self, X: Data) -> scipy.sparse.csr_array:
        """Mark the itemsets that each transaction contains. Items that `fit` did not see are ignored.

        The columns of one-hot tables are matched by name, or by position if this one or that of `fit` is a matrix.

        Returns:
            A SciPy sparse array of 0.0 and 1.0, with a row for each transaction and a column for each itemset.

        Example:
            >>> features = lshfim.sklearn.ItemsetFeatures(min_count=2, min_len=2).fit([["tea", "jam"], ["tea", "jam"]])
            >>> features.transform([["tea"], ["jam", "tea", "rice"]]).toarray().tolist()
            [[0.0], [1.0]]
        """
        check_is_fitted(self, "itemsets_")
        table: Any = X
        expected, is_table = getattr(self, "n_features_in_", None), len(getattr(X, "shape", ())) == 2
        if expected is not None and is_table and (self._is_by_position or _is_matrix(X)):
            if (width := table.shape[1]) != expected:
                raise InputError(
                    f"X has {width} features, but ItemsetFeatures is expecting {expected} features as input."
                )
            X = Transactions.from_onehot(table, self.itemsets_.labels)
        return self.itemsets_.matches(X).astype(np.float64)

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
        if input_features is not None and self._is_by_position:
            if len(given := [*map(str, input_features)]) != self.n_features_in_:
                raise InputError(f"input_features should have length equal to {self.n_features_in_}, not {len(given)}.")
            texts = [given[position] for position in labels]
        names = dict(zip(labels, map(_item_name, texts), strict=True))
        return np.array([" & ".join(map(names.__getitem__, items)) for items, _ in self.itemsets_], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags
