"""What one pass gathers. A tally is made for each partition, fed its chunks, and merged with the others."""

from __future__ import annotations

import datetime
import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lshfim._common.types import Counts, Ids, Offsets
from lshfim._data.coding import LabelledRows, numbered
from lshfim._kernels.base import Run
from lshfim._kernels.counting import count_itemsets
from lshfim._kernels.data import Database, checksum, recode, take_rows_holding
from lshfim._mining.chunked.budget import BoundedVocabulary, Budget
from lshfim._mining.chunked.pairs import add_pairs, n_pairs
from lshfim._mining.chunked.sample import Sample


def _stable_hash(label: Hashable) -> int:
    """A hash that is the same in every process of a cluster, which `hash` is not for text, bytes and times."""
    if isinstance(label, str | datetime.date | datetime.time):
        return zlib.crc32(str(label).encode(errors="surrogatepass"))
    return zlib.crc32(label) if isinstance(label, bytes) else hash(label)


class Tally:
    """Counts the rows and keeps a checksum of them, so that a source that changes between passes is noticed."""

    def __init__(self) -> None:
        self.n_rows = self.checksum = 0

    @property
    def label_bytes(self) -> int:
        """The bytes of the labels that it has gathered."""
        return 0

    def add(self, chunk: LabelledRows, run: Run) -> None:
        hashes = np.fromiter(map(_stable_hash, chunk.labels), np.int64, len(chunk.labels)).view(np.uint64)
        self.n_rows += chunk.database.n_rows
        self.checksum = (self.checksum + checksum(chunk.database, hashes)) % 2**64

    def merge(self, other: Any) -> None:
        self.n_rows += other.n_rows
        self.checksum = (self.checksum + other.checksum) % 2**64


def _holding(chunk: LabelledRows, labels: Sequence[Hashable], run: Run) -> Database | None:
    """The rows of the chunk that hold all these labels, or None if it has none."""
    ids = [i for i, label in enumerate(chunk.labels) if label in labels] if labels else []
    return take_rows_holding(chunk.database, np.array(ids, np.int32), run) if len(ids) == len(labels) else None


@dataclass(frozen=True)
class CensusPlan:
    """The first pass. Its sample is of the rows that hold the included items."""

    included: Sequence[Hashable]
    budget: Budget
    sample_entries: int
    sample_share: float  # the largest fraction of the rows that the sample may take
    seed: int

    def start(self, partition: int = 0, share: float = 1.0) -> Census:
        return Census(self, np.random.default_rng([self.seed, partition]), share)


class Census(Tally):
    def __init__(self, plan: CensusPlan, random: np.random.Generator, share: float) -> None:
        super().__init__()
        self._plan, self._random = plan, random
        self.vocabulary = BoundedVocabulary(plan.budget)
        self.counts = np.zeros((2, 0), np.int64)  # in all rows, and in those that hold the included items
        self.n_holding = 0
        self.sample = Sample(int(plan.sample_entries * share), plan.sample_share)

    @property
    def label_bytes(self) -> int:
        return self.vocabulary.n_bytes

    def _number(self, labels: Sequence[Hashable]) -> Ids:
        ids = self.vocabulary.number(labels)
        n_items = len(self.vocabulary.ids)
        if n_items > self.counts.shape[1]:
            self.counts = np.pad(self.counts, ((0, 0), (0, n_items - self.counts.shape[1])))
        return ids

    def add(self, chunk: LabelledRows, run: Run) -> None:
        super().add(chunk, run)
        ids = self._number(chunk.labels)
        self.counts[0, ids] += chunk.database.item_counts
        if (rows := _holding(chunk, self._plan.included, run)) is not None:
            self.counts[1, ids] += rows.item_counts
            self.n_holding += rows.n_rows
            self.sample.add(rows.indptr, rows.indices, self._random.random(rows.n_rows), ids)

    def merge(self, other: Census) -> None:
        super().merge(other)
        ids = self._number(list(other.vocabulary.ids))
        self.counts[:, ids] += other.counts
        self.n_holding += other.n_holding
        self.sample.merge(other.sample, ids)


@dataclass(frozen=True)
class CountPlan:
    """A later pass, over the rows that hold the included items. Ids are positions in `labels`."""

    included: Sequence[Hashable]
    labels: Sequence[Hashable]
    offsets: Offsets
    item_ids: Ids
    pair_highs: range = range(0)

    def start(self, partition: int = 0, share: float = 1.0) -> Counting:
        return Counting(self)


class Counting(Tally):
    def __init__(self, plan: CountPlan) -> None:
        super().__init__()
        self._plan, self._ids = plan, numbered(plan.labels)
        self.set_counts: Counts = np.zeros(len(plan.offsets) - 1, np.int64)
        self.pair_counts: Counts = np.zeros(n_pairs(plan.pair_highs), np.int64)

    def add(self, chunk: LabelledRows, run: Run) -> None:
        super().add(chunk, run)
        plan = self._plan
        if (rows := _holding(chunk, plan.included, run)) is None:
            return
        new_ids = np.array([self._ids.get(label, -1) for label in chunk.labels], np.int32)
        rows = Database(*recode(rows, new_ids), len(plan.labels), run)
        self.set_counts += count_itemsets(rows, plan.offsets, plan.item_ids, run)
        if len(self.pair_counts):
            add_pairs(rows, plan.pair_highs, self.pair_counts, run)

    def merge(self, other: Counting) -> None:
        super().merge(other)
        self.set_counts += other.set_counts
        self.pair_counts += other.pair_counts

    def __getstate__(self) -> dict[str, Any]:
        """Only the counts travel back from a cluster."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}
