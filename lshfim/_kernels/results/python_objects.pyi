from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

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
