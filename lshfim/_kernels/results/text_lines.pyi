import numpy as np
from numpy.typing import NDArray

class Field:
    def __init__(self, text: bytes) -> None: ...

class Counts(Field):
    def __init__(self, values: NDArray[np.int64]) -> None: ...

class Floats(Field):
    def __init__(self, values: NDArray[np.float64], not_finite: bytes | None = None) -> None: ...

class Items(Field):
    def __init__(
        self, offsets: NDArray[np.int64], item_ids: NDArray[np.int32], labels: tuple[bytes, ...], separator: bytes
    ) -> None: ...

def format_lines(fields: list[Field]) -> bytes: ...
