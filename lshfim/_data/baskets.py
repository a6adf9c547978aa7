"""Reading baskets in memory, which need none of the code for tables."""

from collections.abc import Hashable, Iterable, Sized
from typing import Any

import numpy as np

from lshfim._common.errors import InputError, warn
from lshfim._data.batches import ReadyRows
from lshfim._data.builder import Builder, Built
from lshfim._data.cells import AS_GIVEN
from lshfim._data.layout import Layout
from lshfim._data.lists import code_baskets
from lshfim._data.misreads import Result, warn_of_a_misread, warn_of_outer_spaces
from lshfim._kernels.base import Run

BASKETS = Layout("baskets")


def checked(built: Built, layout: Layout) -> Built:
    """Warn of any sign that data in memory was misread, and pass the data on."""
    warn_of_a_misread(result := Result(built, layout, AS_GIVEN))
    warn_of_outer_spaces(result.texts)
    return built


def build_rows(rows: ReadyRows, layout: Layout, run: Run) -> Built:
    builder = Builder(AS_GIVEN, run)
    builder.add(rows, layout)
    return checked(builder.build(), layout)


def check_for_flags(labels: tuple[Hashable, ...], rows: Any) -> None:
    if len(labels) == 2 and all(isinstance(label, bool | np.bool_) for label in labels):
        raise InputError("The only items are True and False. For a one-hot table, use Transactions.from_onehot.")
    if labels != (0, 1) or not isinstance(rows, Sized) or not isinstance(rows, Iterable) or len(rows) < 2:
        return
    widths = {len(row) if isinstance(row, Sized) else 0 for row in rows}
    if len(widths) == 1 and min(widths) > (1 if isinstance(next(iter(rows)), np.ndarray) else 2):
        warn("The only items are 0 and 1. If these rows are a one-hot table, use Transactions.from_onehot.")


def read_rows(rows: Iterable[Any], run: Run) -> Built:
    coded = code_baskets(rows, run)
    check_for_flags(coded.labels, rows)
    return checked(Built(coded, None, len(coded.database.indices)), BASKETS)
