"""What a writer is given."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from lshfim._common.errors import LimitError
from lshfim._common.types import Array, Labels, Provenance
from lshfim._results.columns import Columns, n_rows_of


class Caption(NamedTuple):
    """What the report and a workbook say above or beside the rows."""

    title: str = ""
    note: str = ""
    summary: str = ""


class Contents(NamedTuple):
    kind: str  # such as "itemsets", "rules" or "pairs"
    batches: Iterable[Columns]  # at least one, if only an empty one
    labels: Labels
    ids: Array  # ascending; every id in the batches' sets is among them
    n_rows: int | None  # if it is known beforehand
    facts: dict[str, Any]  # what the columns do not say
    added: tuple[str, ...]  # the names of the added columns
    needs_new_format: bool  # lshfim 0.2 would open the file without some of them.
    provenance: Provenance
    caption: Caption = Caption()

    def batches_within(self, most: int, holder: str, advice: str) -> Iterator[Columns]:
        """The batches, for a format that has a limit on rows."""
        refusal = f"{holder} holds at most {most:,} {self.kind}, and there are {{}}. {advice}"
        if self.n_rows is not None and self.n_rows > most:
            raise LimitError(refusal.format(f"{self.n_rows:,}"))
        for columns in self.batches:
            if (most := most - n_rows_of(columns)) < 0:
                raise LimitError(refusal.format("more"))
            yield columns
