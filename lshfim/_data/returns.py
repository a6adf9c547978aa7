"""Noticing the returns of a long table, which count as purchases unless `where` removes them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lshfim._common.errors import brief
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import passing, say
from lshfim._common.types import Flags
from lshfim._data.batches import Batch, Values, listed
from lshfim._data.layout import Layout
from lshfim._kernels.ingest import Texts

if TYPE_CHECKING:
    from lshfim._data import conditions
else:
    conditions = LazyModule("lshfim._data.conditions")

QUANTITY_NAME = re.compile(
    r"(?!.*(?:return|refund|cancel|stock|back|free|disc|promo|coupon|gift|void))(?:.*[ _.-])?"
    r"(?:(?:order|item|line|sales?)?(?:quantity|qty)(?:sold|ordered)?|qnty?|units|pieces|pcs|menge|anzahl|stück|aantal|"
    r"antal|quantit[éeàa]|qt[ée]|cantidad|piezas|unidades|quantidade|qtde?|ilo[śs][ćc]|koli[čc]ina|jumlah|jml|adet|"
    r"miktar|количество|кол-во|数量|수량)(?:[ _.-]+\(?(?:sold|ordered|purchased|shipped|pcs|units)\)?|\.)?",
    re.IGNORECASE,
)
_NOT_POSITIVE = re.compile(r"[-−(]\s*[0-9.,][0-9.,' ]*\)?|[0-9][0-9.,]*-|0+(?:[.,]0*)?")


def is_a_return(quantity: Hashable) -> bool:
    return _NOT_POSITIVE.fullmatch(str(quantity).strip()) is not None


def of_returns(name: Hashable, where: Sequence[str]) -> str:
    """The note on this column's returns. It offers the conditions that are there already too."""
    condition = f"{conditions.quoted_if_need_be(str(name))} > 0"
    return say(
        "some rows have 0 or less in {}, as returns do, and count as purchases; to leave them out, pass {}",
        brief([name]),
        passing(where=[*where, condition] if where else condition),
    )


class ReturnsWatch:
    """Looks at the field "quantity", which comes last, in each batch."""

    def __init__(self, where: Sequence[str]) -> None:
        self._where = where
        self._values: Values = ()
        self._are_returns = np.zeros(0, bool)
        self.remark: str | None = None

    def _flags(self, values: Values) -> Flags:
        """A table of texts grows from batch to batch, and only its new ones are looked at."""
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
            return values <= 0
        if not isinstance(values, Texts):
            return np.array([*map(is_a_return, listed(values))], bool)
        known = self._are_returns if values is self._values else self._are_returns[:0]
        new = np.array([is_a_return(values[code]) for code in range(len(known), len(values))], bool)
        self._values, self._are_returns = values, np.concatenate([known, new])
        return self._are_returns

    def look_at(self, batch: Batch, layout: Layout) -> Batch:
        """The batch without that field."""
        if not layout.fields or layout.fields[-1].option != "quantity":
            return batch
        codes, values = batch.fields[-1]
        has_returns = self.remark is None and (flags := self._flags(values)).any()
        if has_returns and flags[codes[batch.has_cells() & (codes >= 0)]].any():
            self.remark = of_returns(layout.name_of(layout.fields[-1].position), self._where)
        return batch._replace(fields=batch.fields[:-1])
