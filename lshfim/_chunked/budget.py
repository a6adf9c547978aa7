"""How a memory limit is shared out."""

from typing import NamedTuple

from lshfim._errors import LimitError
from lshfim._messages import say

DEFAULT_BYTES = 1 << 30  # sizes the chunks and the sample when there is no limit
LEAST_BYTES = 1 << 16
LABEL_BYTES = 200  # a Python object, its place in a dict, and its counts


class Budget(NamedTuple):
    limit: int | None

    @property
    def planned(self) -> int:
        return self.limit or DEFAULT_BYTES

    @property
    def chunk_bytes(self) -> int:
        """Of text. It is held in a few forms at once while it is parsed."""
        return min(self.planned // 32, 16 << 20)

    @property
    def sample_entries(self) -> int:
        """Rows and non-zeros. It must leave room to be mined, should it turn out to be all the data."""
        return self.planned // 96

    @property
    def set_bytes(self) -> int:
        """For the itemsets and their counts, which are briefly copied."""
        return self.planned // 4

    def require(self, n_bytes: float, what: str) -> None:
        """Refuse unless a quarter of the limit holds this."""
        if self.limit is not None and n_bytes > self.limit // 4:
            raise LimitError(
                say(
                    "{memory_limit} is {:,} bytes, which is too small for {}: that needs at least {:,}. Raise "
                    "{memory_limit}, or raise {min_support} or set {max_len}.",
                    self.limit,
                    what,
                    int(4 * n_bytes),
                )
            )
