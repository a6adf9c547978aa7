from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshfim._kernels.base import Run

# data/database.pxi
class Database:
    def __init__(
        self,
        indptr: NDArray[np.int64],
        indices: NDArray[np.int32],
        n_items: int,
        run: Run,
        order: Callable[[NDArray[np.int64]], NDArray[np.integer[Any]]] | None = None,
        item_counts: NDArray[np.int64] | None = None,
    ) -> None: ...
    @property
    def indptr(self) -> NDArray[np.int64]: ...
    @property
    def indices(self) -> NDArray[np.int32]: ...
    @property
    def item_counts(self) -> NDArray[np.int64]: ...
    @property
    def n_rows(self) -> int: ...
    @property
    def n_items(self) -> int: ...

# data/sales.pxi
def sum_repeats(
    indptr: NDArray[np.int64], item_ids: NDArray[np.int32], amounts: NDArray[np.float64], n_items: int
) -> int: ...
def sum_by_item(database: Database, amounts: NDArray[np.float64]) -> NDArray[np.float64]: ...
def assign_codes(
    of_rows: NDArray[np.int32], rows: NDArray[np.int32], codes: NDArray[np.int32], is_counted: NDArray[np.bool_]
) -> int: ...

# data/checksum.pxi
def checksum(database: Database, label_hashes: NDArray[np.uint64]) -> int: ...

# data/factorizing.pxi
def fold_runs(values: NDArray[np.int64], run: Run) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...
def recode_cells(
    codes: NDArray[np.int32], new_codes: NDArray[np.int32], result: NDArray[np.int32], run: Run
) -> None: ...
def renumber_by_appearance(codes: NDArray[np.int32], n_codes: int, run: Run) -> NDArray[np.int32]: ...
def factorize_small(
    values: NDArray[np.int64], low: int, span: int, run: Run
) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...
def factorize_hashed(
    values: NDArray[np.int64], n_expected: int, run: Run
) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...

# data/grouping.pxi
def group_entries(
    parts: list[tuple[NDArray[np.int32], NDArray[np.int32]]],
    n_rows: int,
    run: Run,
    amounts: list[NDArray[np.float64]] | None = None,
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.float64] | None]: ...

# data/reshape.pxi
def flagged_entries(
    codes: NDArray[np.int32], meanings: NDArray[np.uint8]
) -> tuple[NDArray[np.int64], NDArray[np.int32], int]: ...
def stack_recoded(
    parts: list[tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int32]]],
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def recode(database: Database, new_ids: NDArray[np.int32]) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...

# data/row_selection.pxi
def take_rows(database: Database, rows: NDArray[np.int32], run: Run) -> Database: ...
def take_rows_holding(database: Database, item_ids: NDArray[np.int32], run: Run) -> Database: ...
def draw_rows(taken: NDArray[np.uint8], n_rows: int, n: int, seed: int) -> NDArray[np.int32]: ...

# data/sets.pxi
DEFAULT_RESULT_LIMIT: int

# data/set_columns.pxi
def dictionary_ranks(offsets: NDArray[np.int64], item_ids: NDArray[np.int32], n_items: int) -> NDArray[np.int64]: ...
def take_sets(
    offsets: NDArray[np.int64], item_ids: NDArray[np.int32], positions: NDArray[np.integer[Any]]
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def sort_each_set(offsets: NDArray[np.int64], item_ids: NDArray[np.int32], n_items: int) -> None: ...
def unite_sets(
    left_offsets: NDArray[np.int64],
    left_ids: NDArray[np.int32],
    right_offsets: NDArray[np.int64],
    right_ids: NDArray[np.int32],
    n_items: int,
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
def occurring_ids(item_ids: NDArray[np.int32], n_labels: int) -> NDArray[np.intp]: ...

# data/set_lookup.pxi
def find_sets(
    offsets: NDArray[np.int64],
    item_ids: NDArray[np.int32],
    wanted_offsets: NDArray[np.int64],
    wanted_ids: NDArray[np.int32],
    n_items: int,
    run: Run,
) -> NDArray[np.int64]: ...
def first_positions(
    offsets: NDArray[np.int64], item_ids: NDArray[np.int32], n_items: int, run: Run
) -> NDArray[np.int64]: ...
