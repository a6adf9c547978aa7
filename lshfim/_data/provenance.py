"""Which file some data came from and how it was read, in words for the reader of a report.

It names no folder and quotes no cell, since it is passed on with a result.
"""

from collections.abc import Hashable, Iterable, Mapping

from lshfim._common.types import Provenance
from lshfim._data.fields import Fields
from lshfim._data.layout import Layout

_MOST_NAMES = 8


def listing(names: Iterable[Hashable]) -> str:
    texts = [*map(str, names)]
    return ", ".join(texts[:_MOST_NAMES]) + (f" and {len(texts) - _MOST_NAMES:,} more" if texts[_MOST_NAMES:] else "")


def of_columns(layout: Layout, fields: Fields, catalog: str = "a catalog") -> Provenance:
    looked_up = "" if fields.catalog is None else f", in {catalog}"
    return without_blanks(
        {
            "Transactions": listing(map(layout.name_of, layout.keys)),
            "Items": listing(map(layout.name_of, layout.items)),
            "Rows kept": " and ".join(fields.where),
            "Money": " times ".join(map(str, fields.value)),
            "Customers": "" if fields.customer is None else str(fields.customer),
            "Names": "" if fields.name is None else f"{fields.name}{looked_up}",
            "Groups": "" if fields.group is None else f"{fields.group}{looked_up}",
        }
    )


def without_blanks(texts: Mapping[str, str]) -> Provenance:
    return {topic: text for topic, text in texts.items() if text}


def of_a_part(provenance: Provenance, n_kept: int, n_rows: int) -> Provenance:
    if "Part" in provenance:  # Its whole is itself a part, and not the file.
        return {**provenance, "Part": f"a selection of {n_kept:,} transactions"}
    return provenance and {**provenance, "Part": f"a selection of {n_kept:,} from {n_rows:,} transactions"}
