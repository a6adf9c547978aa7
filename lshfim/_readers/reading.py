"""The options and the state of one read of a source, which every reader is given."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from lshfim._common.errors import InputError, warn
from lshfim._common.messages import say
from lshfim._common.types import NO_LIMIT, Bins, Provenance
from lshfim._data.batches import Batch, ReadyRows
from lshfim._data.cells import CellPolicy
from lshfim._data.fields import Fields
from lshfim._data.layout import ROW_MEANINGS, Layout
from lshfim._kernels.base import Run
from lshfim._kernels.ingest import Texts

if TYPE_CHECKING:
    from lshfim._data.bins import Ranges
    from lshfim._readers.delimited import Dialect
    from lshfim._readers.guess.case import Case
    from lshfim._readers.text_plan import TextPlan

Batches: TypeAlias = Generator[tuple[Batch | ReadyRows, Layout], None, None]


class Account(NamedTuple):
    """How a source was read. In passes, the transactions and the items are not yet counted."""

    layout: Layout
    facts: Mapping[str, Any]
    remarks: list[str]
    counts: tuple[int, int] | None  # of the transactions and the items

    @property
    def manner(self) -> str:
        text: str = self.facts.get("format", "text")
        if text == "text" and self.facts.get("sep"):
            text += f" split at {self.facts['sep']!r}"
        return f"{text}, as {ROW_MEANINGS[self.layout.kind]}"


def _as_list(columns: Any) -> list[Any]:
    if columns is None:
        return []
    return list(columns) if isinstance(columns, list | tuple) else [columns]


def _by_name(columns: list[Any]) -> set[str]:
    return {name.strip().casefold() for name in columns if isinstance(name, str) and not name.isdecimal()}


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`, checked. Old pickles of a FileSource lack the later fields, so those have defaults."""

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
    na_values: frozenset[str] = frozenset()
    bins: Bins | None = None
    where: tuple[str, ...] = ()
    value: tuple[Hashable, ...] = ()
    customer: Hashable = None
    name: Hashable = None
    group: Hashable = None
    catalog: Any = None
    listener: Callable[[Account], None] | None = None  # the command line's
    keeps_columns: bool = False  # of a categorical table, which then has no items

    @property
    def fields(self) -> Fields:
        return Fields(self.where, self.value, self.customer, self.name, self.group, self.catalog)

    def without_fields(self) -> ReadOptions:
        return replace(self, **Fields()._asdict())

    @property
    def is_long(self) -> bool:
        return self.layout == "long" or (
            self.layout == "auto" and self.transaction is not None and self.item is not None
        )

    @property
    def transaction_columns(self) -> list[Any]:
        return _as_list(self.transaction)

    @property
    def item_columns(self) -> list[Any]:
        return _as_list(self.item)

    @property
    def wants_columns(self) -> bool:
        return self.transaction is not None or self.item is not None or bool(self.fields.columns())

    @property
    def all_named_columns(self) -> set[str]:
        """The columns that the options give by name and not by position, in lower case."""
        return self.named_columns | _by_name([column for _, column in self.fields.columns()])

    @property
    def named_columns(self) -> set[str]:
        """Those that show where the header is: the keys and the items, or else the others."""
        named = _by_name([*self.transaction_columns, *self.item_columns])
        return named or _by_name([column for _, column in self.fields.columns()])

    @property
    def policy(self) -> CellPolicy:
        return CellPolicy(True, self.casefold, self.na_values, self.item_sep)


@dataclass
class Decisions:
    """What the first files of a source decide holds for its other files, and for later passes. None is undecided."""

    dialect: Dialect | None = None  # of separated text
    text_plan: TextPlan | None = None
    typed_layout: Layout | None = None  # of tables whose columns have types
    case: Case | None = None  # the sample that decided the first layout
    ranges: dict[Hashable, Ranges] | None = None  # of the columns that `bins` cuts


@dataclass
class Reading:
    """One is shared by all the files of a source, and by all passes over them."""

    options: ReadOptions
    run: Run
    chunk_bytes: int
    is_streamed: bool = False  # each batch is built alone
    may_hold_a_file: bool = True
    most_window: int = NO_LIMIT  # the bytes that a decompressor may keep
    n_parts: int = 1  # that each chunk is cut into, when labels take up its room. It can change between batches.
    facts: dict[str, Any] = field(default_factory=dict)  # fields of ReadInfo
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # the notes that the command line always shows
    provenance: Provenance = field(default_factory=dict)  # once the source has been read to its end
    stored_decimals: set[Hashable] = field(default_factory=set)  # the columns in which a workbook stores some
    is_doubted: bool = False
    unused_partitions: list[str] = field(default_factory=list)
    decisions: Decisions = field(default_factory=Decisions)
    # Unless the source is streamed, its files number their texts in these shared tables.
    item_texts: Texts = field(default_factory=Texts)
    key_texts: defaultdict[int, Texts] = field(default_factory=lambda: defaultdict(Texts))  # for each key column
    has_warned_of_encoding: bool = False
    _warnings: set[str] = field(default_factory=set)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def remark(self, text: str) -> None:
        """Note something that bears on the result."""
        self.note(text)
        if text not in self.remarks:
            self.remarks.append(text)

    def warn(self, message: str) -> None:
        """Each message is given once, however many files and passes have its cause."""
        if message not in self._warnings:
            warn(message)
            self._warnings.add(message)

    def doubt(self, message: str) -> None:
        """Warn that the layout may be another."""
        self.is_doubted = True
        self.warn(message)

    def need_memory(self, what: str) -> None:
        if not self.may_hold_a_file:
            ways = say("Leave {memory_limit} out, or save one basket a line or as a Parquet list column.")
            raise InputError(say("{memory_limit} cannot stream {}. {}", what, ways))


@dataclass
class Part:
    """One file of a source."""

    reading: Reading
    suffix: str  # such as ".csv", also for a compressed file
    partitions: Mapping[str, str | None]  # the columns that its folders' names add, as far as they are needed
    flag_partitions: Mapping[str, str | None]  # others that hold true and false, as a one-hot table's columns do
    is_stored: bool = False  # a regular file, given by its path
    facts: dict[str, Any] = field(default_factory=dict)


class Reader(ABC):
    def __init__(self, part: Part) -> None:
        self.part, self.reading, self.options = part, part.reading, part.reading.options

    @abstractmethod
    def batches(self, later: Iterator[Reader]) -> Batches:
        """The file's batches. `later` opens the source's next files, for when this one is too short to decide on."""
