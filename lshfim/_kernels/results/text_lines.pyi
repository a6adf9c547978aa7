import numpy as np
from numpy.typing import NDArray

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
