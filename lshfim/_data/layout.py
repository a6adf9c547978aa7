"""The layout of a source: what a row is, and what each column is for."""

import numbers
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import Verbatim, passing, say

Kind = Literal["baskets", "long", "onehot", "quantities", "categorical"]

ROW_MEANINGS = {
    "baskets": "a basket a row",
    "long": "one item a row",
    "onehot": "a one-hot table",
    "quantities": "a quantity for each item",
    "categorical": "a value for each column",
}
TOTAL_NAME = re.compile(
    r"(?:.*[ _-])?(?:(?:sub)?totale?|sum|summe|gesamt|amount|betrag|importe|montant|revenue|sales)(?:[ _-].*)?",
    re.IGNORECASE,
)
_NUMBER_WORD = r"s?[ _-]?(id|no\.?|nr|num|number)?"
TRANSACTION_NAME = re.compile(
    rf"tid|(transaction|order|invoice|basket|receipt|ticket|bill){_NUMBER_WORD}", re.IGNORECASE
)
ID_NAME = re.compile(
    rf"|unnamed: ?\d+|#|index|row|id|{TRANSACTION_NAME.pattern}|(member|customer|user|session){_NUMBER_WORD}",
    re.IGNORECASE,
)


class Field(NamedTuple):
    """A column that says something about its row, such as the customer."""

    option: str  # the option that names it, "quantity" for that of returns, or "columns" in a table as it is
    position: int
    holds_items: bool = False  # as a column of a condition may


@dataclass(frozen=True)
class Layout:
    """Columns are given by position. Those that are not listed hold the items."""

    kind: Kind
    names: tuple[Hashable, ...] | None = None  # the header
    keys: tuple[int, ...] = ()  # they name the transaction
    skipped: tuple[int, ...] = ()
    items: tuple[int, ...] = ()  # the only columns of items, ascending
    fields: tuple[Field, ...] = ()
    has_cell_lists: bool = False  # a cell such as "['tea', 'jam']" is a list
    has_quoted_cells: bool = False  # a cell such as b'tea' is the text within its quotes
    bare_names: frozenset[Hashable] = frozenset()  # columns with one possible value, whose item is just the name
    has_question_marks: bool = True  # for missing values, in a categorical file. ARFF's reader takes its own out.
    width: int = 0  # of a table with no header

    @property
    def is_ragged(self) -> bool:
        """Whether a row has any number of cells, each an item."""
        return self.kind == "baskets" and not self.items

    @property
    def n_columns(self) -> int:
        return len(self.names) if self.names else self.width

    @property
    def left_out(self) -> set[int]:
        """The columns that hold no items."""
        if self.items:
            return set(range(self.n_columns)).difference(self.items)
        return {*self.keys, *self.skipped, *(field.position for field in self.fields if not field.holds_items)}

    @property
    def item_columns(self) -> list[int]:
        return list(self.items) or sorted(set(range(self.n_columns)) - self.left_out)

    @property
    def used_columns(self) -> set[int]:
        return {*self.keys, *self.item_columns, *(field.position for field in self.fields)}

    def as_columns(self) -> "Layout":
        """A table that is wanted as it is has no keys and no items. Each of its columns is one more field."""
        fields = [field._replace(holds_items=False) for field in self.fields]
        fields += [Field("columns", position) for position in range(self.n_columns)]
        return replace(self, kind="categorical", keys=(), skipped=(), items=(), fields=tuple(fields))

    def name_of(self, position: int) -> Hashable:
        return str(position) if self.names is None or position >= len(self.names) else self.names[position]


def find_column(labels: Sequence[Hashable], wanted: Any, option: str) -> int:
    """The position of a column: by its label, by its label in any case and spacing, or else by its position.

    The position may be text, as the command line gives it.
    """
    matches = [i for i, label in enumerate(labels) if label == wanted]
    if not matches and isinstance(wanted, str):
        matches = [i for i, label in enumerate(labels) if str(label).strip().casefold() == wanted.strip().casefold()]
    is_a_position = isinstance(wanted, numbers.Integral | str) and re.fullmatch("[0-9]{1,9}", str(wanted))
    if not matches and is_a_position and int(wanted) < len(labels):
        matches = [int(wanted)]
    if len(matches) != 1:
        problem = "matches several columns" if matches else "is not a column"
        named = passing(**{option: Verbatim(brief([wanted]))})
        raise InputError(say("{} {}. The columns are {}.", named, problem, brief(labels, 30)))
    return matches[0]


def find_columns(labels: Sequence[Hashable], wanted: Any, option: str) -> tuple[int, ...]:
    """The positions of one column, or of a list of them. A tuple may be one label, as in pandas."""
    are_several = isinstance(wanted, list) or (isinstance(wanted, tuple) and wanted not in labels)
    if not are_several:
        return (find_column(labels, wanted, option),)
    places = {label: i for i, label in enumerate(labels)}
    if len(places) == len(labels) and all(isinstance(name, str) and name in places for name in wanted):
        return tuple(dict.fromkeys(places[name] for name in wanted))  # thousands are not each searched for
    return tuple(dict.fromkeys(find_column(labels, name, option) for name in wanted))


def long_layout(labels: Sequence[Hashable], transaction: Any, item: Any) -> Layout:
    keys, items = find_columns(labels, transaction, "transaction"), find_columns(labels, item, "item")
    if not keys or not items or not set(keys).isdisjoint(items):
        raise InputError(say("{transaction} must name at least one column, and {item} must name another."))
    return Layout("long", tuple(labels), keys, items=tuple(sorted(items)))
