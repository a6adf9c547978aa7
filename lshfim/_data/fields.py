"""The options that name an export's other columns: `where`, `value`, `customer`, `name`, `group` and `catalog`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import say
from lshfim._data.layout import Field, find_column

if TYPE_CHECKING:
    from lshfim._data import conditions
else:
    conditions = LazyModule("lshfim._data.conditions")


class Fields(NamedTuple):
    """Their values, checked."""

    where: tuple[str, ...] = ()
    value: tuple[Hashable, ...] = ()
    customer: Hashable = None
    name: Hashable = None
    group: Hashable = None
    catalog: Any = None

    @property
    def describing(self) -> dict[str, Hashable]:
        """The columns that describe an item, by their option."""
        return {option: getattr(self, option) for option in ("name", "group") if getattr(self, option) is not None}

    @property
    def beyond_where(self) -> list[str]:
        """The options that are given, but for `where`. They add to what the transactions hold."""
        given = {"value": self.value or None, "customer": self.customer, **self.describing}
        return [option for option, columns in given.items() if columns is not None]

    def columns(self) -> list[tuple[str, Hashable]]:
        """Each column that is read from the table itself, after the option that names it."""
        columns: list[tuple[str, Hashable]] = [("where", conditions.parse_condition(c).column) for c in self.where]
        columns += [("value", column) for column in self.value]
        if self.customer is not None:
            columns.append(("customer", self.customer))
        if self.catalog is None:
            columns += self.describing.items()
        return columns

    def placed(self, labels: Sequence[Hashable]) -> tuple[Field, ...]:
        return tuple(Field(option, find_column(labels, column, option)) for option, column in self.columns())


def _one_column(option: str, column: Any) -> Hashable:
    if isinstance(column, bool) or not isinstance(column, Hashable):
        raise InputError(checks.must_be(option, "the name or the position of one column", column))
    return column


def checked_fields(where: Any, value: Any, customer: Any, name: Any, group: Any, catalog: Any) -> Fields:
    if catalog is not None and name is None and group is None:
        raise InputError(say("{catalog} is where {name} and {group} are looked up. Pass {name=} or {group=} too."))
    has_conditions = not (where is None or (isinstance(where, tuple) and not where))
    values = value if isinstance(value, list | tuple) else [value]
    return Fields(
        conditions.checked_where(where) if has_conditions else (),
        tuple(_one_column("value", column) for column in values if column is not None),
        _one_column("customer", customer),
        _one_column("name", name),
        _one_column("group", group),
        catalog,
    )
