"""Transactions from a caller's CSR arrays, which are checked and copied."""

from typing import Any

import numpy as np

from lshfim._common.errors import InputError
from lshfim._common.types import Array, Offsets
from lshfim._data.batches import listed
from lshfim._data.coding import (
    LabelledRows,
    checked_labels,
    code_as_given,
    code_integers,
    code_labelled,
    fits_a_table,
)
from lshfim._data.lists import code_values
from lshfim._kernels.base import Run


def _integers(name: str, values: Any) -> Array:
    """A private copy, made before any check, so that the caller cannot change what has been checked."""
    try:
        array = np.array(values)
    except ValueError as error:
        raise InputError(f"{name} must be a one-dimensional array of integers.") from error
    if array.dtype.kind in "fO" and array.ndim == 1 and all(isinstance(value, int | np.integer) for value in values):
        return np.array([int(value) for value in values], object if len(array) else np.int64)  # beyond 64 bits
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise InputError(
            f"{name} must be a one-dimensional array of integers, not {array.ndim}-dimensional {array.dtype}."
        )
    return array


def checked_indptr(indptr: Any, n_indices: int) -> Offsets:
    array = _integers("indptr", indptr)
    if len(array) == 0 or array[0] != 0:
        raise InputError("indptr must start at 0, and have one more entry than there are transactions.")
    falls = np.flatnonzero(array[1:] < array[:-1])
    if len(falls):
        at = falls[0]
        raise InputError(f"indptr must never fall, but goes from {array[at]} to {array[at + 1]} at position {at + 1}.")
    if array[-1] != n_indices:
        raise InputError(f"indptr must end at the length of indices, {n_indices}, but ends at {array[-1]}.")
    return array.astype(np.int64, copy=False)


def code_csr(indptr: Any, indices: Any, labels: Any, run: Run) -> LabelledRows:
    ids = _integers("indices", indices)
    offsets = checked_indptr(indptr, len(ids))
    largest = int(ids.max()) if len(ids) else -1
    if len(ids) and ids.min() < 0:
        raise InputError(f"indices must not be negative, but has {ids.min()} at position {ids.argmin()}.")
    if labels is not None:
        labels = checked_labels(labels)
        if largest >= len(labels):
            raise InputError(
                f"indices must be below the number of labels, {len(labels)}, "
                f"but has {largest} at position {ids.argmax()}."
            )
    elif fits_a_table(largest, len(ids)):
        labels = range(largest + 1)
    elif ids.dtype == object:
        codes, values = code_values(ids)
        return code_labelled(offsets, codes, listed(values), run)
    else:
        return code_integers(offsets, ids, run)
    return code_as_given(offsets, ids.astype(np.int32, copy=False), labels, run)
