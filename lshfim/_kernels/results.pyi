from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run

# results/arrow_stream.pxi
def stream_capsule(root: tuple[Any, ...]) -> object: ...

# results/fields.pxi
class Field:
    def __init__(self, text: bytes) -> None: ...

class Counts(Field):
    def __init__(self, values: NDArray[np.int64], after: bytes) -> None: ...

class Floats(Field):
    def __init__(self, values: NDArray[np.float64], after: bytes, not_finite: bytes | None = None) -> None: ...

class Words:
    def __init__(self, n_labels: int, ids: NDArray[np.intp], text: bytes, sizes: NDArray[np.int64]) -> None: ...

class Items(Field):
    def __init__(self, offsets: NDArray[np.int64], item_ids: NDArray[np.int32], words: Words, after: bytes) -> None: ...

# results/line_writing.pxi
def write_lines(fields: tuple[Field, ...], write: Callable[[bytes], object], run: Run) -> None: ...

# results/python_objects.pxi
_Record = TypeVar("_Record", bound=tuple[Any, ...])

class LabelIterator:
    def __init__(
        self,
        offsets: NDArray[np.int64],
        item_ids: NDArray[np.int32],
        labels: tuple[Hashable, ...],
        counts: NDArray[np.int64] | None = None,
    ) -> None: ...
    def __iter__(self) -> LabelIterator: ...
    def __next__(self) -> Any: ...
    def frozensets(self) -> Any: ...

def untracked(record: _Record) -> _Record: ...

# results/rules.pxi
def split_itemsets(
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    counts: NDArray[np.int64],
    run: Run,
    *,
    first: int,
    end: int,
    n_rows: int,
    min_confidence: float,
    min_lift: float,
    may_precede: NDArray[np.uint8],
    may_follow: NDArray[np.uint8],
    max_antecedent: int,
    max_consequent: int,
    non_redundant: bool,
    max_rules: int,
    max_lacking: int,
    look_ahead: int,
) -> str | tuple[NDArray[np.int32], tuple[NDArray[np.int64], NDArray[np.int32]] | None, float]: ...

LONGEST_SIDE: int

# results/exact_ratios.pxi
def ratio_to_judge(top: int, bottom: int, threshold: float) -> float: ...
