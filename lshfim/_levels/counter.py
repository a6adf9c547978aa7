"""Exact counts of candidates, level after level."""

import numpy as np

from lshfim._kernels import counting
from lshfim._kernels.bitmatrix import BitMatrix
from lshfim._kernels.database import Database
from lshfim._kernels.runtime import Run
from lshfim._levels.level import as_columns, items_of
from lshfim._types import Counts, Ids

MATRIX_BYTES = 512 << 20


class Counter:
    """Keeps the bit vectors of the items asked about, if they fit. If not, each call builds them a tile at a time."""

    def __init__(self, database: Database, run: Run, matrix_bytes: int = MATRIX_BYTES) -> None:
        self._database, self._run, self._matrix_bytes = database, run, matrix_bytes
        self._matrix: BitMatrix | None = None

    def count(self, sets: Ids) -> Counts:
        items = items_of(sets, self._database.n_items)
        if self._matrix is None or (self._matrix.column_of[items] < 0).any():
            if self._matrix is not None:
                items = np.union1d(items, np.flatnonzero(self._matrix.column_of >= 0))
            self._matrix = None
            if 0 < len(items) * self._database.n_rows <= 8 * self._matrix_bytes:
                self._matrix = BitMatrix(self._database, items, self._run)
        return counting.count(self._database, *as_columns(sets), self._run, self._matrix)
