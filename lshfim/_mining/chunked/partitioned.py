"""What mining in passes needs of its data, on one machine or on Spark."""

from collections.abc import Callable, Hashable, Sequence
from typing import Protocol, TypeVar

from lshfim._common.types import Provenance
from lshfim._data.coding import label_order
from lshfim._kernels.base import Run
from lshfim._mining.chunked.budget import Budget
from lshfim._mining.chunked.tallies import Tally

AnyTally = TypeVar("AnyTally", bound=Tally, covariant=True)


class Plan(Protocol[AnyTally]):
    def start(self, partition: int = 0, share: float = 1.0) -> AnyTally:
        """An empty tally for a partition, which may use this share of the room for a sample."""


class Partitioned:
    """Data that can be read any number of times."""

    sample_share = 1.0  # the largest fraction of the rows that may be gathered on one machine

    def read_once(self, plan: Plan[AnyTally], budget: Budget, run: Run, report: Callable[[int], object]) -> AnyTally:
        """The tally of all the data. `report` is told the number of rows so far."""
        raise NotImplementedError

    def as_in_chunks(self, label: Hashable) -> Hashable:
        """A user's label as the chunks spell it."""
        return label

    def as_in_result(self, labels: Sequence[Hashable]) -> Sequence[Hashable]:
        """All the labels of the chunks as the user gets them."""
        return labels

    def order_of(self, labels: Sequence[Hashable]) -> Sequence[int]:
        """The positions of these labels, in the order of the result's ids."""
        return label_order(labels)

    def provenance(self) -> Provenance:
        """It is known after the first pass."""
        return {}

    def close(self) -> None:
        """Remove what was stored for later passes. It can still be read again."""
