from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base.runtime import Run
from lshfim._kernels.ingest.lanes import Fault
from lshfim._kernels.ingest.text_table import Texts

class Tokens:
    indptr: NDArray[np.int64]
    items: NDArray[np.int32]
    keys: list[NDArray[np.int32]]
    records: NDArray[np.int64]
    n_bytes: int
    n_records: int
    first_long_cell: int
    fault: Fault
    extra_cell: str | None

class Tokenizer:
    def __init__(
        self,
        sep: str,
        roles: Sequence[int],
        texts: Sequence[Texts],
        *,
        prefers_backslash: bool = False,
        keeps_empty_rows: bool = False,
        is_preview: bool = False,
    ) -> None: ...
    def number_in(self, kind: int, texts: Texts) -> None: ...
    def feed(self, text: bytes | memoryview, is_last: bool, run: Run, max_records: int = ...) -> Tokens: ...
