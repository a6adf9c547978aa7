"""What a writer is given."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from lshfim._common.errors import LimitError
from lshfim._common.types import Array, Labels, Provenance
from lshfim._results.columns import Columns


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

    def check_rows(self, most: int, holder: str, advice: str) -> None:
        """For a format that has a limit on rows. Such a format is never streamed."""
        assert self.n_rows is not None
        if self.n_rows > most:
            raise LimitError(f"{holder} holds at most {most:,} {self.kind}, and there are {self.n_rows:,}. {advice}")
