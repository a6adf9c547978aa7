"""What transactions may hold beside their items: money, customers, and the items' groups and own labels."""

from typing import NamedTuple

import numpy as np

from lshfim._common.types import Array, Floats, Ids, Labels, Offsets
from lshfim._data.keys import Keys, picked_keys


class Sales(NamedTuple):
    """Each part is None if the data lacks it."""

    money: Floats | None = None  # of each entry of the rows
    customer_codes: Ids | None = None  # of each row, or -1 for none
    customers: Keys | Labels | None = None  # of each row
    groups: Labels | None = None  # of each item id
    unnamed: Labels | None = None  # of each item id: its label before `name` added to it

    def of_rows(self, rows: Array, indptr: Offsets) -> "Sales":
        """Those of some of the rows, whose entries start at `indptr`."""
        return self._replace(
            money=None if self.money is None else self.money[entries_of(rows, indptr)],
            customer_codes=None if self.customer_codes is None else self.customer_codes[rows],
            customers=picked_keys(self.customers, rows),
        )


def entries_of(rows: Array, indptr: Offsets) -> Offsets:
    """The positions of the entries of these rows."""
    starts, sizes = indptr[rows], indptr[1:][rows] - indptr[rows]
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())  # type: ignore[no-any-return]
