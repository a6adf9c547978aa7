"""TransactionEncoder, with no need for scikit-learn."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, brief, require
from lshfim._common.types import Array
from lshfim._common.waiting import gathered, interruptibly, slabs
from lshfim._data.coding import LabelledRows, numbered
from lshfim._data.lists import code_baskets
from lshfim._kernels.base import Run

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame
    from scipy.sparse import csr_matrix

_SLAB_CELLS = 1 << 24


def _coded(baskets: Iterable[Iterable[Hashable]]) -> LabelledRows:
    if hasattr(type(baskets), "columns"):  # iterating over a frame gives its columns or their names
        raise InputError(
            "TransactionEncoder takes a list of baskets, and this is a DataFrame. Pass its column of lists, as in "
            "df['items']; or df.to_numpy().tolist() if each row lists its items; or for one item a row, "
            "df.groupby('order')['sku'].agg(list)."
        )
    return code_baskets(baskets, Run())


class TransactionEncoder:
    """Turns baskets into a one-hot matrix and back. `lshfim.mine` needs none: it takes the baskets as they are."""

    columns_: list[Hashable]
    columns_mapping_: dict[Hashable, int]

    def fit(self, X: Iterable[Iterable[Hashable]], y: object = None) -> TransactionEncoder:
        """Learn the items, which become the columns in sorted order.

        Returns:
            This encoder.

        Example:
            >>> encoder = lshfim.compat.TransactionEncoder().fit([["tea", "jam"], ["tea"]])
            >>> encoder.columns_
            ['jam', 'tea']
        """
        self.columns_ = list(_coded(X).labels)
        self.columns_mapping_ = numbered(self.columns_)
        return self

    def transform(self, X: Iterable[Iterable[Hashable]], sparse: bool = False) -> Array | csr_matrix | DataFrame:
        """Encode baskets. An item that `fit` did not see is a KeyError.

        Returns:
            A bool array with a row for each basket; with `sparse`, a SciPy CSR matrix; or what `set_output` chose.

        Example:
            >>> encoder = lshfim.compat.TransactionEncoder().fit([["tea", "jam"], ["tea"]])
            >>> encoder.transform([["tea"]]).tolist()
            [[False, True]]
        """
        database, labels, _ = _coded(X)
        shape = database.n_rows, len(self.get_feature_names_out())
        column_of = np.array([self.columns_mapping_[label] for label in labels], np.intp)
        columns = gathered(column_of, database.indices)
        if sparse:
            cells = np.ones(len(columns), bool), columns, database.indptr.copy()
            unsorted = require("scipy.sparse", "sparse").csr_matrix(cells, shape=shape)
            return interruptibly(len(columns), unsorted.sorted_indices)
        matrix = np.zeros(shape, bool)
        for rows in slabs(shape[0], max(1, _SLAB_CELLS // max(shape[1], 1))):
            ends = database.indptr[rows.start : rows.stop + 1]
            matrix[rows][np.repeat(np.arange(len(ends) - 1), np.diff(ends)), columns[ends[0] : ends[-1]]] = True
        output = self._chosen_output()
        if output == "polars":
            polars, names = require("polars", "polars"), [*map(str, self.columns_)]
            return interruptibly(matrix.size, lambda: polars.DataFrame(matrix, names, orient="row"))
        if output == "pandas":
            index = X.index if hasattr(X, "iloc") else None  # type: ignore[attr-defined]
            return require("pandas", "pandas").DataFrame(matrix, index, self.get_feature_names_out(), copy=False)
        return matrix

    def fit_transform(self, X: Iterable[Iterable[Hashable]], sparse: bool = False) -> Array | csr_matrix | DataFrame:
        """Learn the items of these baskets, and encode them.

        Returns:
            What `transform` returns.

        Example:
            >>> lshfim.compat.TransactionEncoder().fit_transform([["tea", "jam"], ["tea"]]).tolist()
            [[True, True], [False, True]]
        """
        X = X if hasattr(X, "__len__") else list(X)
        is_a_target = hasattr(sparse, "__len__")  # a Pipeline passes y in this place
        return self.fit(X).transform(X, sparse=not is_a_target and bool(sparse))

    def inverse_transform(self, array: ArrayLike | csr_matrix | DataFrame) -> list[list[Hashable]]:
        """Decode a one-hot array, frame or sparse matrix.

        Returns:
            A list of items for each row.

        Example:
            >>> encoder = lshfim.compat.TransactionEncoder().fit([["tea", "jam"], ["tea"]])
            >>> encoder.inverse_transform([[False, True]])
            [['tea']]
        """
        labels = self.get_feature_names_out()
        rows = (row.toarray().ravel() for row in array.tocsr()) if hasattr(array, "tocsr") else np.asarray(array)
        if isinstance(rows, np.ndarray) and rows.ndim == 1 and rows.size and np.ndim(rows[0]) == 0:
            raise InputError(
                "inverse_transform takes a table with a row for each transaction. For one row, pass [row]."
            )
        return [labels[np.flatnonzero(row)].tolist() for row in rows]

    def get_feature_names_out(self, input_features: object = None) -> Array:
        """The names of the columns that `transform` makes.

        Returns:
            An object array of the items.

        Example:
            >>> encoder = lshfim.compat.TransactionEncoder().fit([["tea", "jam"], ["tea"]])
            >>> encoder.get_feature_names_out().tolist()
            ['jam', 'tea']
        """
        if not hasattr(self, "columns_"):
            raise InputError("This TransactionEncoder has no columns yet. Call fit first.")
        return np.fromiter(self.columns_, object, len(self.columns_))

    def set_output(self, *, transform: Literal["default", "pandas", "polars"] | None = None) -> TransactionEncoder:
        """With "pandas" or "polars", `transform` returns a DataFrame.

        Returns:
            This encoder.

        Example:
            >>> encoder = lshfim.compat.TransactionEncoder().fit([["tea", "jam"], ["tea"]])
            >>> list(encoder.set_output(transform="pandas").transform([["tea"]]).columns)
            ['jam', 'tea']
        """
        if transform is not None:
            # Under this name, scikit-learn's clone copies it.
            self._sklearn_output_config = {
                "transform": checks.choice("transform", transform, ("default", "pandas", "polars"))
            }
        return self

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """The encoder has no parameters, but scikit-learn's `clone` asks for them.

        Returns:
            An empty dict.

        Example:
            >>> lshfim.compat.TransactionEncoder().get_params()
            {}
        """
        return {}

    def set_params(self, **params: object) -> TransactionEncoder:
        """The encoder has no parameters, so any that is given is an error.

        Returns:
            This encoder.

        Example:
            >>> lshfim.compat.TransactionEncoder().set_params()
            TransactionEncoder()
        """
        if params:
            raise InputError(f"TransactionEncoder has no parameters, but got {brief(params)}.")
        return self

    def _chosen_output(self) -> str:
        """What `set_output` chose, or else scikit-learn's own setting."""
        chosen = getattr(self, "_sklearn_output_config", {}).get("transform")
        if chosen := chosen or vars(self).get("_output"):  # as old pickles have it
            return str(chosen)
        return str(sys.modules["sklearn"].get_config()["transform_output"]) if "sklearn" in sys.modules else "default"

    def __sklearn_tags__(self) -> object:
        utils = importlib.import_module("sklearn.utils")
        inputs, transformer = utils.InputTags(two_d_array=False, string=True), utils.TransformerTags([])
        return utils.Tags(None, utils.TargetTags(required=False), transformer, input_tags=inputs)

    def __repr__(self) -> str:
        return "TransactionEncoder()"
