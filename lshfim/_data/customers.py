"""The customer of each transaction, from a column of the source's rows."""

from collections.abc import Sequence

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import say
from lshfim._common.types import Ids
from lshfim._data.batches import Batch, Column, Values, listed, recoded, whole_as_int
from lshfim._data.cells import CellPolicy
from lshfim._data.coding import Vocabulary
from lshfim._data.keys import Keys, common_codes
from lshfim._data.missing_words import warn_of_missing_words
from lshfim._kernels.data import assign_codes
from lshfim._kernels.ingest import Texts


def _are_plain_numbers(values: Values) -> bool:
    if isinstance(values, Texts):
        return values.integers() is not None
    return isinstance(values, np.ndarray) and values.dtype.kind in "iu"


def numbered_customers(parts: Sequence[Column], policy: CellPolicy) -> tuple[list[Ids], Values]:
    """The codes of the column's batches in one numbering, with -1 for a blank cell."""
    codes, values = common_codes(parts, policy)
    if _are_plain_numbers(values) and not policy.na_values:
        return codes, values
    cells, vocabulary = [whole_as_int(policy.value(value)) for value in listed(values)], Vocabulary()
    ids = vocabulary.number([None if isinstance(cell, str) and not cell.strip() else cell for cell in cells])
    warn_of_missing_words(vocabulary.ids, policy, "All rows whose customer is {} count as one customer.")
    return [recoded(part, ids) for part in codes], list(vocabulary.ids)


def one_for_each(
    batches: Sequence[Batch], rows: Sequence[Ids], customers: Sequence[Ids], values: Values, keys: Keys
) -> Ids:
    """The customer of each of a long table's transactions. `rows` has the transaction of each of the batches' lines."""
    of_row = np.full(len(keys.columns[0][0].codes), -1, np.int32)
    for batch, of_lines, codes in zip(batches, rows, customers, strict=True):
        line = assign_codes(of_row, of_lines, np.ascontiguousarray(codes), batch.has_cells())
        if line >= 0:
            both = brief(listed(values)[code] for code in (of_row[of_lines[line]], codes[line]))
            problem = f"The transaction {brief([keys.as_ids()[of_lines[line]]])} has two customers: {both}."
            way_out = say("If its number is used more than once, add the customer's column to {transaction}.")
            if any((part < 0).any() for part in customers):
                way_out = say("{} Fill that column's blank cells first.", way_out)
            raise InputError(say("{} {}", problem, way_out))
    return of_row
