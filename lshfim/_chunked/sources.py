"""The places that chunks come from on one machine."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from lshfim._chunked.budget import Budget
from lshfim._chunked.tallies import Tally
from lshfim._data.coding import LabelledRows
from lshfim._data.columns import as_column
from lshfim._data.frames import as_frame
from lshfim._data.tables import code_any
from lshfim._data.transactions import Transactions, database_of
from lshfim._errors import InputError
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data import row_selection
from lshfim._readers import labels as file_labels
from lshfim._readers.source import FileSource, is_file, read, read_in_chunks, scan

AnyTally = TypeVar("AnyTally", bound=Tally, covariant=True)


class Plan(Protocol[AnyTally]):
    def start(self, partition: int = 0, share: float = 1.0) -> AnyTally:
        """An empty tally for a partition, which may use this share of the room for a sample."""


class Partitioned:
    """Data that can be read any number of times."""

    sample_share = 1.0  # the most of it that may be gathered in one place

    def read_once(self, plan: Plan[AnyTally], budget: Budget, run: Run, report: Callable[[int], object]) -> AnyTally:
        """The tally of all the data. `report` is told the number of rows so far."""
        raise NotImplementedError

    def as_in_chunks(self, label: Hashable) -> Hashable:
        """A user's label as the chunks spell it."""
        return label

    def as_in_result(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        """All the labels of the chunks as the user gets them."""
        return labels


class Local(Partitioned):
    def __init__(self, chunks: Callable[[Budget, Run], Iterable[LabelledRows]]) -> None:
        self._chunks = chunks

    def read_once(self, plan: Plan[AnyTally], budget: Budget, run: Run, report: Callable[[int], object]) -> AnyTally:
        tally = plan.start()
        for chunk in self._chunks(budget, run):
            tally.add(chunk, run)
            del chunk  # before the next one is made
            report(tally.n_rows)
        return tally


class Files(Local):
    """Whether a file's labels are ints is known only at its end."""

    def as_in_chunks(self, label: Hashable) -> Hashable:
        return file_labels.typed(label) if isinstance(label, str) else label

    def as_in_result(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        return file_labels.settled(labels)


def from_files(files: FileSource) -> Partitioned:
    def chunks(budget: Budget, run: Run) -> Iterator[LabelledRows]:
        return read_in_chunks(files, budget.chunk_bytes, run)

    return Files(chunks)


def from_transactions(data: Transactions) -> Partitioned:
    def chunks(budget: Budget, run: Run) -> Iterator[LabelledRows]:
        database = database_of(data)
        step = max(budget.chunk_bytes * len(data) // (4 * len(database.indices) + 8 * len(data) + 1), 1)
        for first in range(0, len(data), step):
            rows = np.arange(first, min(first + step, len(data)), dtype=np.int32)
            yield LabelledRows(row_selection.select(database, rows, run), data.labels)

    return Local(chunks)


def _as_coded(chunk: Any, run: Run) -> LabelledRows:
    data = read(chunk) if is_file(chunk) else chunk.read() if isinstance(chunk, FileSource) else chunk
    return LabelledRows(database_of(data), data.labels) if isinstance(data, Transactions) else code_any(data, run)


def from_chunks(source: Any) -> Partitioned:
    if is_file(source) or isinstance(source, FileSource):
        return from_files(source if isinstance(source, FileSource) else scan(source))
    if isinstance(source, Iterator):
        raise InputError(
            "The source is a one-shot iterator, but it has to be read more than once. Pass a list of chunks, or a "
            "function that returns them anew, as in mine_chunks(lambda: pandas.read_csv(path, chunksize=100_000), ...)."
        )
    is_whole = (
        isinstance(source, Transactions | Mapping) or as_column(source) is not None or as_frame(source) is not None
    )
    if is_whole or not (callable(source) or isinstance(source, Iterable)):
        raise InputError(
            f"The source must be a collection of chunks or a function that returns them, not {type(source).__name__}. "
            "For data that is in one piece, use lshfim.mine."
        )

    def chunks(budget: Budget, run: Run) -> Iterator[LabelledRows]:
        pieces = source() if callable(source) else source
        if not isinstance(pieces, Iterable):
            raise InputError(f"The source function must return an iterable of chunks, not {type(pieces).__name__}.")
        for piece in pieces:
            yield _as_coded(piece, run)

    return Local(chunks)
