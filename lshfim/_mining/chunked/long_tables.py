"""A long table that is not held in memory: its rows are grouped into transactions through temporary files.

The files have no name, so the system removes them when they are closed, however the process ends.
"""

import contextlib
import errno
import hashlib
import math
import tempfile
from collections.abc import Hashable, Iterator
from decimal import Decimal
from typing import IO

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.messages import say
from lshfim._common.types import Array, Ids, Offsets
from lshfim._data.coding import LabelledRows, code_present
from lshfim._data.keys import Keys
from lshfim._kernels.base import Run
from lshfim._mining.chunked.budget import BoundedVocabulary, Budget

# A key is stored as a 128-bit digest. That two of a billion keys share one has a chance below 10^-20.
_RECORD = np.dtype([("high", np.uint64), ("low", np.uint64), ("item", np.int32)])
_NO_ITEM = -1  # marks a transaction that has none
_BYTES_A_RECORD = 400  # of the budget: a record takes about 80 while it is sorted
_MOST_FILES = 32  # that one is split into


class TemporaryFileError(LimitError, OSError):
    """The folder for temporary files is full, or cannot be written to."""


@contextlib.contextmanager
def _on_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        problem = say(
            "With {memory_limit}, a long table is grouped in temporary files, but {} {} ({}).",
            tempfile.tempdir or "the folder for those",
            "is full" if is_full else "cannot be used",
            error.strerror or error,
        )
        ways = "They take up to 45 bytes for each row of the table. Make room, or set TMPDIR to another folder."
        raise TemporaryFileError(say("{} {}", problem, ways)) from error


def _text_of(key: Hashable) -> str:
    """A text for the key. Equal keys get the same one, even if chunks give them different types, as 7 and 7.0."""
    if isinstance(key, tuple):
        return repr([*map(_text_of, key)])
    if isinstance(key, float | Decimal | bool) and math.isfinite(key) and key == int(key):
        return str(int(key))
    return str(key)


def _digest(key: Hashable) -> bytes:
    text = str(key) if type(key) is int or type(key) is str else _text_of(key)
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=16).digest()


def _write(file: IO[bytes], array: Array) -> None:
    file.write(np.ascontiguousarray(array).view(np.uint8).data)


def _read(file: IO[bytes], dtype: np.dtype[np.generic] | type, n: int) -> Array:
    array: Array = np.empty(n, dtype)
    return array[: file.readinto(array.view(np.uint8).data) // array.itemsize]  # type: ignore[attr-defined]


def _grouped(records: Array) -> tuple[Offsets, Ids]:
    order = np.lexsort([records["low"], records["high"]])
    is_first = np.zeros(len(records), bool)
    for name in ("high", "low"):
        halves = records[name][order]
        is_first[1:] |= halves[1:] != halves[:-1]
    is_first[:1] = True
    items = records["item"][order]
    n_before = np.concatenate([[0], np.cumsum(items != _NO_ITEM)])
    return n_before[np.append(np.flatnonzero(is_first), len(records))], items[items != _NO_ITEM]


class GroupedTable:
    """Takes the table's rows in any order, and then gives its transactions any number of times."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._vocabulary = budget, BoundedVocabulary(budget)
        self._labels: list[Hashable] | None = None  # once the rows are grouped
        self._files: list[IO[bytes]] = []
        with _on_disk():
            self._records, self._transactions = self._new_file(), self._new_file()

    @property
    def label_bytes(self) -> int:
        return self._vocabulary.n_bytes

    def _new_file(self) -> IO[bytes]:
        self._files = [file for file in self._files if not file.closed]
        self._files.append(tempfile.TemporaryFile(prefix="lshfim-"))  # noqa: SIM115
        return self._files[-1]

    def close(self) -> None:
        for file in self._files:
            with contextlib.suppress(OSError):  # what is left in its buffer is not needed
                file.close()

    def add(self, rows: LabelledRows, keys: Keys) -> None:
        """Parts of transactions, each with its key."""
        ids, lengths = self._vocabulary.number(rows.labels), np.diff(rows.database.indptr)
        digests = np.fromiter(map(_digest, keys.as_ids()), "V16", len(lengths)).view(np.uint64).reshape(-1, 2)
        n_records = np.maximum(lengths, 1)
        records = np.empty(n_records.sum(), _RECORD)
        records["high"], records["low"] = np.repeat(digests[:, 0], n_records), np.repeat(digests[:, 1], n_records)
        records["item"] = _NO_ITEM
        records["item"][np.repeat(lengths > 0, n_records)] = ids[rows.database.indices]
        with _on_disk():
            _write(self._records, records)

    def chunks(self, run: Run) -> Iterator[LabelledRows]:
        if self._labels is None:
            self._labels = list(self._vocabulary.ids)
            self._vocabulary.ids.clear()
            with _on_disk():
                self._group(self._records, 1)
        with _on_disk():
            self._transactions.seek(0)
        while True:
            with _on_disk():
                if not len(sizes := _read(self._transactions, np.int64, 2)):
                    return
                rows = _read(self._transactions, np.int64, sizes[0]), _read(self._transactions, np.int32, sizes[1])
            yield code_present(*rows, self._labels, run)

    def _blocks(self, file: IO[bytes]) -> Iterator[Array]:
        file.seek(0)
        while len(records := _read(file, _RECORD, self._most_records)):
            yield records

    @property
    def _most_records(self) -> int:
        return max(self._budget._replace(held=self._vocabulary.n_bytes // 2).planned // _BYTES_A_RECORD, 1)

    def _store(self, indptr: Offsets, ids: Ids) -> None:
        for array in (np.array([len(indptr), len(ids)], np.int64), indptr.astype(np.int64), ids):
            _write(self._transactions, array)

    def _group(self, file: IO[bytes], divisor: int) -> None:
        """Move a file's records to the transactions. If they are too many, split them by the digests' next digit."""
        n_records = file.tell() // _RECORD.itemsize
        if n_records <= self._most_records:
            for records in self._blocks(file):
                self._store(*_grouped(records))
        elif (items := self._items_of_one_key(file)) is not None:
            self._store(np.array([0, len(items)]), items)
        else:
            parts = [self._new_file() for _ in range(min(n_records * 5 // 4 // self._most_records + 1, _MOST_FILES))]
            for records in self._blocks(file):
                if divisor < 2**64:
                    digits = records["high"] // np.uint64(divisor)
                else:
                    digits = records["low"] // np.uint64(divisor >> 64)
                digits = (digits % np.uint64(len(parts))).astype(np.uint8)
                ends = np.cumsum(np.bincount(digits, minlength=len(parts)))
                for part, picks in zip(parts, np.split(np.argsort(digits, kind="stable"), ends), strict=False):
                    _write(part, records[picks])
            file.close()
            for part in parts:
                self._group(part, divisor * len(parts))
        file.close()

    def _items_of_one_key(self, file: IO[bytes]) -> Ids | None:
        """The items of a file whose records all have one key, which no split could make smaller; otherwise None."""
        assert self._labels is not None
        is_held, key = np.zeros(len(self._labels) + 1, bool), None
        for records in self._blocks(file):
            key = key or (records["high"][0], records["low"][0])
            if (records["high"] != key[0]).any() or (records["low"] != key[1]).any():
                return None
            is_held[records["item"]] = True
        return np.flatnonzero(is_held[:-1]).astype(np.int32)
