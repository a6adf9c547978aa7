"""The customer of each transaction, from a column of the source's rows."""

from collections.abc import Sequence

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import say
from lshfim._common.types import Ids
from lshfim._data.batches import Batch, Column, Values, integers_in, listed, recoded
from lshfim._data.cells import CellPolicy
from lshfim._data.coding import Vocabulary
from lshfim._data.keys import Keys, common_codes
from lshfim._data.missing_words import field_value, warn_of_missing_words
from lshfim._kernels.data import assign_codes


def numbered_customers(parts: Sequence[Column], policy: CellPolicy) -> tuple[list[Ids], Values]:
    """The codes of the column's batches in one numbering, with -1 for a blank cell."""
    codes, values = common_codes(parts, policy)
    if integers_in(values) is not None and not policy.na_values:
        return codes, values
    vocabulary = Vocabulary()
    ids = vocabulary.number([field_value(value, policy) for value in listed(values)])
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
