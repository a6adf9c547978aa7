"""The places that chunks come from on one machine."""

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lshfim._common.errors import InputError, brief, warn
from lshfim._common.messages import option, say
from lshfim._common.progress import Tracker
from lshfim._common.types import Provenance
from lshfim._data.bins import takes_edges_from_data
from lshfim._data.cells import settled, typed
from lshfim._data.coding import LabelledRows, checked_labels, code_present
from lshfim._data.columns import as_column
from lshfim._data.frames import as_frame
from lshfim._data.misreads import warn_of_lookalikes
from lshfim._data.transactions import Transactions, database_of, provenance_of
from lshfim._kernels.base import MemoryAccount, Run
from lshfim._kernels.data import Database
from lshfim._mining.chunked.budget import Budget
from lshfim._mining.chunked.partitioned import AnyTally, Partitioned, Plan
from lshfim._readers.files import Files
from lshfim._readers.inputs import as_source, in_memory
from lshfim._readers.places import Place
from lshfim._readers.reading import Reading
from lshfim._readers.source import FileSource, file_source, is_file, moved_to, options_in, place_of, scan

if TYPE_CHECKING:
    from lshfim._mining.chunked.long_tables import GroupedTable


class Local(Partitioned):
    """Chunks on this machine. If `is_bounded`, lshfim makes them within the budget; if not, the user sized them."""

    def __init__(self, chunks: Callable[[Budget, Run], Iterator[LabelledRows]], is_bounded: bool) -> None:
        self._chunks, self._is_bounded = chunks, is_bounded

    def read_once(self, plan: Plan[AnyTally], budget: Budget, run: Run, report: Callable[[int], object]) -> AnyTally:
        tally, chunks = plan.start(), self._chunks(budget, run)
        while True:
            self._make_room(budget._replace(held=budget.held + tally.label_bytes))
            with contextlib.nullcontext() if self._is_bounded else MemoryAccount(None):
                chunk = next(chunks, None)
            if chunk is None:
                return tally
            for piece in _cut(chunk, budget, run):
                tally.add(piece, run)
                report(tally.n_rows)
            del chunk, piece  # free them before the next chunk is made

    def _make_room(self, budget: Budget) -> None:
        """Fit the next chunks beside the labels that are held by now."""


def _cut(chunk: LabelledRows, budget: Budget, run: Run) -> Iterator[LabelledRows]:
    """Cut a chunk into pieces that fit the budget. The first piece keeps all labels, so that unused ones are seen."""
    indptr, first = chunk.database.indptr, 0
    fits = len(indptr) <= budget.chunk_rows + 1 and indptr[-1] <= budget.chunk_bytes // 2
    if fits or budget.limit is None:
        yield chunk
        return
    while first < len(indptr) - 1:
        end = int(np.searchsorted(indptr, indptr[first] + budget.chunk_bytes // 2, "right")) - 1
        end = min(max(end, first + 1), first + budget.chunk_rows)
        rows = indptr[first : end + 1] - indptr[first], chunk.database.indices[indptr[first] : indptr[end]].copy()
        if first:
            yield code_present(*rows, chunk.labels, run)
        else:
            yield LabelledRows(Database(*rows, len(chunk.labels), run), chunk.labels)
        first = end


class HeldTransactions(Local):
    def __init__(self, data: Transactions) -> None:
        super().__init__(lambda budget, run: iter([LabelledRows(database_of(data), data.labels)]), True)
        self._data = data

    def provenance(self) -> Provenance:
        return provenance_of(self._data)

    def order_of(self, labels: Sequence[Hashable]) -> Sequence[int]:
        return range(len(labels))


class FileLabels(Local):
    """Labels from files. They stay ints only if all are, which shows only once all the files are read."""

    def as_in_chunks(self, label: Hashable) -> Hashable:
        return typed(label)

    def as_in_result(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        labels = settled(labels)
        warn_of_lookalikes(labels)
        return labels


def _can_be_read_again(place: Place) -> bool:
    return place.is_file() or place.is_folder() or (place.is_path and not os.path.exists(place.path))


def _refuse_other_columns(source: FileSource) -> None:
    if given := options_in(source).fields.beyond_where:
        raise InputError(
            say(
                "Mining in passes keeps only the items, so it cannot take {}. Leave that out, or mine the data in "
                "memory, with no {memory_limit}.",
                option("catalog" if options_in(source).catalog is not None else given[0]),
            )
        )


class StoredFiles(FileLabels):
    """Files with the same options are one source, as a folder's are."""

    def __init__(self, *sources: FileSource, may_hold_a_file: bool = False) -> None:
        super().__init__(self._read, not may_hold_a_file)
        _refuse_other_columns(sources[0])
        self._places, self._options = [place_of(source).anchored() for source in sources], options_in(sources[0])
        self._files: Files | None = None
        self._long_table: GroupedTable | None = None

    def _read(self, budget: Budget, run: Run) -> Iterator[LabelledRows]:
        if once_only := [place for place in self._places if not _can_be_read_again(place)]:
            problem = say(
                "With {memory_limit} the data is read more than once, and {} can be read only once.",
                once_only[0].name,
            )
            raise InputError(say("{} Pass the path of a file or a folder.", problem))
        if self._long_table is None:
            if self._files is None:  # what the first pass decides holds for the later ones
                reading = Reading(self._options, run, budget.chunk_bytes, is_streamed=True)
                if self._is_bounded:
                    reading.may_hold_a_file, reading.most_window = False, budget.window_bytes
                self._files = Files(self._places, reading)
            self._files.reading.run = run
            for rows, keys in self._files.chunks():
                if keys is None:
                    yield rows
                else:
                    from lshfim._mining.chunked.long_tables import GroupedTable  # its hashlib loads OpenSSL

                    self._long_table = self._long_table or GroupedTable(budget)
                    self._long_table.add(rows, keys)
                    self._make_room(budget._replace(held=self._long_table.label_bytes))
                del rows, keys
        if self._long_table is not None:
            yield from self._long_table.chunks(run)

    def _make_room(self, budget: Budget) -> None:
        if self._files is not None:
            self._files.reading.n_parts = budget.chunk_parts

    def provenance(self) -> Provenance:
        return {} if self._files is None else self._files.reading.provenance

    def close(self) -> None:
        if self._long_table is not None:
            self._long_table.close()
        self._long_table = None


class Pieces(FileLabels):
    """Chunks of any kind. If the first is a file, the labels of files are settled over all of them."""

    def __init__(self, source: Any) -> None:
        super().__init__(self._read, False)
        self._source = source
        self._starts_with_a_file: bool | None = None
        self._given: dict[Hashable, Hashable] = {}  # the labels from memory, by their spelling in the chunks
        self._checks_keys = True  # in the first pass
        self._keys_before: set[Hashable] = set()
        self._first_places: dict[tuple[str, int], Place] = {}

    def _pieces(self) -> Iterable[Any]:
        pieces = self._source() if callable(self._source) else self._source
        if not isinstance(pieces, Iterable):
            raise InputError(f"The source function must return an iterable of chunks, not {type(pieces).__name__}.")
        return pieces

    def _as_in_first_pass(self, source: FileSource, times_given: Counter[str]) -> FileSource:
        """A relative path means the same file in every pass. A function may give one path from several folders."""
        place = place_of(source).anchored()
        if not place.is_path:
            return source
        times_given[place.given] += 1
        return moved_to(self._first_places.setdefault((place.given, times_given[place.given]), place), source)

    def _read(self, budget: Budget, run: Run) -> Iterator[LabelledRows]:
        n_self_binned, times_given = 0, Counter[str]()
        n_rows, why_empty = 0, None
        for piece in self._pieces():
            with Tracker(False, run.n_threads) as tracker:
                source = as_source(piece, tracker)
                if isinstance(source, FileSource):
                    _refuse_other_columns(source)
                    source = self._as_in_first_pass(source, times_given)
                    if takes_edges_from_data(options_in(source).bins):
                        n_self_binned += 1
                if n_self_binned > 1:
                    raise InputError(
                        "With a number for bins, each of these files would get ranges of its own. Give bins the edges, "
                        "as in bins={'age': [18, 65]}, or pass a list of files that all have the same options."
                    )
                if self._starts_with_a_file is None:
                    self._starts_with_a_file = isinstance(source, FileSource)
                if isinstance(source, FileSource) and self._starts_with_a_file:
                    reading = Reading(options_in(source), run, budget.chunk_bytes)
                    files = Files([place_of(source)], reading)
                    rows, keys = files.whole(settles=False)[:2]
                    why_empty = files.why_empty()
                    if keys is not None and reading.options.is_long and self._checks_keys:
                        self._warn_of_shared_keys(keys.as_ids())
                    del files, keys
                else:
                    rows = self._spelled(in_memory(source, tracker))
            del source
            n_rows += rows.database.n_rows
            yield rows
            del rows
        if why_empty and not n_rows:
            raise why_empty
        self._checks_keys, self._keys_before = False, set()

    def _warn_of_shared_keys(self, keys: Sequence[Hashable]) -> None:
        if shared := [key for key in keys if key in self._keys_before]:
            self._checks_keys = False
            warn(
                f"Two files both have the key {brief(shared, 1)}, but each chunk makes transactions of its own. "
                "If they are parts of one long table, put them in a folder and pass that to lshfim.read."
            )
        self._keys_before = set(keys)

    def _spelled(self, data: Transactions) -> LabelledRows:
        labels = tuple(map(typed, data.labels)) if self._starts_with_a_file else data.labels
        if self._starts_with_a_file:
            checked_labels(labels)
            self._given.update(zip(labels, data.labels, strict=True))
        return LabelledRows(database_of(data), labels)

    def as_in_chunks(self, label: Hashable) -> Hashable:
        if self._starts_with_a_file is None and isinstance(label, str) and typed(label) != label:
            first = next(iter(self._pieces()), None)
            self._starts_with_a_file = is_file(first) or isinstance(first, FileSource)
        return typed(label) if self._starts_with_a_file else label

    def as_in_result(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        if not self._starts_with_a_file:
            return labels
        return [self._given.get(*pair) for pair in zip(labels, super().as_in_result(labels), strict=True)]


def _as_one_source(pieces: Any) -> list[FileSource] | None:
    """The chunks as the files of one source, if they are files with the same options, each of whole transactions."""
    if not isinstance(pieces, list | tuple) or not all(
        is_file(piece) or isinstance(piece, FileSource) for piece in pieces
    ):
        return None
    sources = [piece if isinstance(piece, FileSource) else scan(piece) for piece in pieces]
    for source in sources:
        _refuse_other_columns(source)
    are_alike = all(options_in(source) == options_in(sources[0]) for source in sources)
    return sources if sources and are_alike and not options_in(sources[0]).is_long else None


def from_chunks(source: Any) -> Partitioned:
    if stored := file_source(source):
        return StoredFiles(stored)
    if files := _as_one_source(source):
        return StoredFiles(*files, may_hold_a_file=True)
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
    return Pieces(source)
