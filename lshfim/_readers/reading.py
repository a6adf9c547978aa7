"""The state of one read of a file or folder, which every reader is given."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lshfim._data.coding import LabelledRows, Vocabulary, code_baskets
from lshfim._data.tables import code_pairs
from lshfim._errors import InputError
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.data import sets
from lshfim._kernels.data.database import Database
from lshfim._messages import say
from lshfim._readers import labels as file_labels
from lshfim._types import Ids

Factors = tuple[Ids, Sequence[Hashable]]  # a code for each row, -1 where it is missing, and the values


@dataclass(frozen=True)
class ReadOptions:
    layout: str
    transaction: Any
    item: Any
    sep: str | None
    encoding: str | None
    header: bool | str
    keep_empty: bool
    casefold: bool
    item_sep: str | None
    sheet: str | int | None

    @property
    def is_long(self) -> bool:
        return self.layout == "long" or (
            self.layout == "auto" and self.transaction is not None and self.item is not None
        )

    @property
    def transaction_columns(self) -> list[Any]:
        if self.transaction is None:
            return []
        return list(self.transaction) if isinstance(self.transaction, list | tuple) else [self.transaction]


@dataclass
class Reading:
    options: ReadOptions
    run: Run
    chunk_bytes: int
    is_streamed: bool  # under a memory limit, so that nothing may be held whole
    suffix: str = ""  # of the current file, without any for compression
    decided: dict[str, Any] = field(default_factory=dict)  # fields of ReadInfo
    notes: list[str] = field(default_factory=list)
    _vocabularies: list[Vocabulary] = field(default_factory=list)  # of a long table: each key's, then the items'
    _long_parts: list[list[Ids]] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def need_memory(self, what: str) -> None:
        if self.is_streamed:
            raise InputError(
                say(
                    "{memory_limit} cannot stream {}. Leave {memory_limit} out, or save one basket a line or as a "
                    "Parquet list column.",
                    what,
                )
            )

    def cleaned(self, chunk: LabelledRows) -> LabelledRows:
        """The chunk with the rules for labels applied, which may merge or drop items."""
        chunk = chunk if self.options.item_sep is None else self._split(chunk)
        labels = [file_labels.cleaned(label, self.options.casefold) for label in chunk.labels]
        vocabulary = Vocabulary()
        indptr, ids = vocabulary.recode(LabelledRows(chunk.database, tuple(labels)))
        return LabelledRows(Database(indptr, ids, len(vocabulary.ids), self.run), tuple(vocabulary.ids))

    def _split(self, chunk: LabelledRows) -> LabelledRows:
        """Each label becomes the items that it lists."""
        sep = self.options.item_sep
        parts = code_baskets(
            [label.split(sep) if isinstance(label, str) else [label] for label in chunk.labels], self.run
        )
        starts, ids = sets.take(parts.database.indptr, parts.database.indices, chunk.database.indices)
        return LabelledRows(Database(starts[chunk.database.indptr], ids, len(parts.labels), self.run), parts.labels)

    def add_long(self, keys: Sequence[Factors], items: Factors, row_numbers: Any) -> None:
        """Gather rows of a long table. A transaction's rows may be anywhere, even in another file of the folder."""
        self.need_memory("a long table, whose transactions are not whole until its end")
        self._vocabularies = self._vocabularies or [Vocabulary() for _ in range(len(keys) + 1)]
        columns = []
        for vocabulary, (codes, values) in zip(self._vocabularies, [*keys, items], strict=True):
            casefold = self.options.casefold and vocabulary is self._vocabularies[-1]
            ids = vocabulary.number([*(file_labels.cleaned(value, casefold) for value in values), None])
            columns.append(ids[codes])
        orphans = np.flatnonzero((np.min(columns[:-1], axis=0) < 0) & (columns[-1] >= 0))
        if len(orphans):
            raise InputError(
                f"Row {row_numbers[orphans[0]]} has an item but its transaction is blank, or a merged cell. Fill it in."
            )
        self._long_parts.append(columns)

    def long_chunks(self) -> list[LabelledRows]:
        if not self._long_parts:
            return []
        *keys, items = (np.concatenate(column) for column in zip(*self._long_parts, strict=True))
        self._long_parts.clear()
        whole = code_pairs(keys, items, list(self._vocabularies[-1].ids), self.run)
        return [whole if self.options.item_sep is None else self.cleaned(whole)]
