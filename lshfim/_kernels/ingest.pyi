import enum
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run

# ingest/fimi.pxi
def parse_fimi(
    text: bytes | memoryview, keep_empty: bool, run: Run
) -> tuple[NDArray[np.int64], NDArray[np.int32], bool] | None: ...
def has_only_numbers(text: bytes) -> bool: ...

# ingest/text_table.pxi
class Texts:
    def __len__(self) -> int: ...
    def __getitem__(self, code: int) -> str: ...
    def tolist(self) -> list[str]: ...
    def find(self, text: str) -> int: ...
    def integers(self) -> NDArray[np.int64] | None: ...

# ingest/lanes.pxi
class Role(enum.IntEnum):
    ITEM = -1
    SKIPPED = -2
    FORBIDDEN = -3

class Fault(enum.IntEnum):
    NO_FAULT = 0
    BAD_QUOTE = 1
    EXTRA_CELL = 2

# ingest/line_ends.pxi
def inspect_text(text: bytes | memoryview) -> tuple[int, bool, bool, bool]: ...
def to_line_feeds(text: memoryview, follows_return: bool) -> int: ...
def after_last_line_feed(text: bytes | memoryview) -> int: ...

# ingest/small_ints.pxi
def read_small_ints(baskets: object, run: Run) -> tuple[NDArray[np.int64], NDArray[np.int32], int] | None: ...

# ingest/flag_matrix.pxi
def flagged_rows(
    matrix: NDArray[Any], run: Run, counts_columns: bool = False
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64] | None]: ...

# ingest/python_lists.pxi
def read_objects(
    baskets: Iterable[Any],
    as_list: Callable[[Any, int], list[Any]],
    is_missing: Callable[[Any], bool],
    order: Callable[[list[Hashable]], list[int]] | None = None,
) -> tuple[NDArray[np.int64], NDArray[np.int32], list[Hashable]]: ...

# ingest/arrow_texts.pxi
EMPTY_TEXT: str

def number_arrow_texts(capsule: object, n_rows: int, texts: Texts, run: Run) -> NDArray[np.int32] | None: ...

# ingest/tokenizer.pxi
class Tokens:
    indptr: NDArray[np.int64] | None
    items: NDArray[np.int32]
    keys: list[NDArray[np.int32]]
    records: NDArray[np.int64] | None
    n_rows: int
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
