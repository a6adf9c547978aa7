"""How a memory limit is shared out."""

import itertools
import sys
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from lshfim._common.errors import LimitError
from lshfim._common.messages import say
from lshfim._common.types import Ids
from lshfim._data.coding import Vocabulary
from lshfim._kernels.base import give_back_free_memory
from lshfim._readers.compression import WINDOWS_IN_A_LIMIT

DEFAULT_BYTES = 1 << 30  # sizes the chunks and the sample when there is no limit
LEAST_BYTES = 1 << 16
_LABEL_BYTES = 130  # beside the label itself: its place in a dict that is growing, its id, and its counts
_USUAL_WINDOW = 2 << 20  # zstd's default, which even the least limit allows
_LEAST_KERNEL_BYTES = 1 << 20  # what the kernels take for even the smallest job


class Budget(NamedTuple):
    limit: int | None
    held: int = 0  # the bytes that the labels take

    @property
    def planned(self) -> int:
        """The bytes that the properties below share out. Labels beyond a quarter of the limit reduce it."""
        return DEFAULT_BYTES if self.limit is None else self.limit - max(self.held - self.limit // 4, 0)

    @property
    def chunk_bytes(self) -> int:
        """The bytes of text in a chunk. While it is parsed, a short word can take thirty times its size."""
        return min(self.planned // 64, 16 << 20)

    @property
    def chunk_parts(self) -> int:
        """The parts that a reader cuts each chunk into. A chunk of distinct words could take half of the limit.

        There is one more for each twelfth of the limit that labels take beyond a quarter, so at most seven.
        """
        return 1 if self.limit is None else 1 + 12 * (self.limit - self.planned) // self.limit

    @property
    def window_bytes(self) -> int:
        """The bytes that a decompressor may keep."""
        return max((self.limit or DEFAULT_BYTES) // WINDOWS_IN_A_LIMIT, _USUAL_WINDOW)

    @property
    def chunk_rows(self) -> int:
        """The most rows in a chunk. A tally has several arrays with a number for each row."""
        return max(self.planned // 512, 1)

    @property
    def sample_entries(self) -> int:
        """The sample's size, in rows and non-zeros. It leaves room to mine the sample, which may be all the data."""
        return self.planned // 96

    @property
    def set_bytes(self) -> int:
        """The bytes for itemsets and their counts. It leaves room for a brief copy of them."""
        return self.planned // 4

    @property
    def kernel_bytes(self) -> int:
        """The bytes that kernels may allocate: the limit, less the labels and the sample."""
        return max((self.limit or DEFAULT_BYTES) - self.held - 4 * self.sample_entries, _LEAST_KERNEL_BYTES)

    def require(self, n_bytes: float, what: str) -> None:
        """Refuse unless a quarter of the plan holds this."""
        if self.limit is not None and n_bytes > self.planned // 4:
            raise self.refusal(what, max(int(4 * n_bytes), self.limit + 1))

    def refusal(
        self, what: str, needed: int, ways: str = "Raise {memory_limit}, or raise {min_support} or set {max_len}."
    ) -> LimitError:
        problem = say("{memory_limit} is {:,} bytes, which is too small for {}.", self.limit, what)
        need = f"The job needs at least {needed:,}. That is only a lower bound, so try several times as much."
        return LimitError(say("{} {} {}", problem, need, say(ways)))


class BoundedVocabulary(Vocabulary):
    """Refuses labels that would take more than three quarters of the limit."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self._budget, self.n_bytes = budget, 0

    def number(self, labels: Sequence[Hashable]) -> Ids:
        n_known, budget = len(self.ids), self._budget
        ids = super().number(labels)
        if n_new := len(self.ids) - n_known:
            new_labels = itertools.compress(labels, (ids >= n_known).tolist())
            self.n_bytes += n_new * _LABEL_BYTES + sum(map(sys.getsizeof, new_labels))
            if budget.limit is not None and self.n_bytes > budget.limit // 4:
                give_back_free_memory()
        if budget.limit is not None and self.n_bytes > budget.limit * 3 // 4:
            raise budget.refusal(
                f"{len(self.ids):,} distinct items or more", self.n_bytes * 4 // 3, "Raise {memory_limit}."
            )
        return ids
