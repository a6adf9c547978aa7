"""Weka's ARFF, dense and sparse.

If every attribute is a flag, the table is one-hot. Otherwise each value is the item "attribute=value", but an
attribute with only one possible value is the item "attribute", unless that value means absent.
"""

import functools
import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple, cast

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import passing, say
from lshfim._data.batches import Batch, Column, listed, recoded, side_by_side
from lshfim._data.cells import ABSENT, FOREIGN_FLAGS, NOT_A_FLAG, flag_of
from lshfim._data.coding import checked_labels
from lshfim._data.layout import TRANSACTION_NAME, Kind, Layout, find_columns, long_layout
from lshfim._data.lists import code_values, read_lists
from lshfim._readers.reading import Batches, Part, Reader
from lshfim._readers.text import Text

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_TOKEN = re.compile(rf"""{_QUOTED}|[^\s,{{}}%'"][^\s,{{}}%]*|[,{{}}%'"]""")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}

Value = str | None  # None is ARFF's `?`


class Attribute(NamedTuple):
    name: str
    values: tuple[str, ...] | None  # None unless it is nominal
    is_numeric: bool

    @property
    def is_flag(self) -> bool:
        if self.values is None:
            return self.is_numeric
        return len(self.values) == 1 or sorted(map(flag_of, self.values)) == [0, 1]

    @property
    def has_one_present_value(self) -> bool:
        if self.values is None or len(self.values) != 1:
            return False
        return flag_of(self.values[0]) != ABSENT or self.values[0].casefold() in FOREIGN_FLAGS


class Record(NamedTuple):
    line: int
    cells: dict[int, Value]  # by column; a dense row leaves out the missing ones
    is_sparse: bool


def _tokens(line: str, number: int) -> list[str]:
    tokens = _TOKEN.findall(line)
    tokens = tokens[: tokens.index("%")] if "%" in tokens else tokens
    if "'" in tokens or '"' in tokens:
        raise InputError(f"Line {number} has a quote that is not closed.")
    return tokens


def _unquoted(token: str) -> str:
    if token[0] not in "'\"":
        return token
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1])


def _header(lines: Iterator[tuple[int, str]]) -> list[Attribute]:
    attributes: list[Attribute] = []
    for number, line in lines:
        tokens = [] if line.lstrip().lower().startswith("@relation") else _tokens(line, number)
        if tokens[2:3] == [","]:  # Weka takes a comma for a space
            del tokens[2]
        keyword, kind = tokens[0].lower() if tokens else "", tokens[2].lower() if len(tokens) > 2 else ""
        if keyword == "@data":
            checked_labels([attribute.name for attribute in attributes])
            return attributes
        if keyword == "@attribute" and kind == "{" and tokens[-1] == "}" and len(tokens) > 4:
            values = tuple(_unquoted(token) for token in tokens[3:-1] if token != ",")
            attributes.append(Attribute(_unquoted(tokens[1]), values, False))
        elif keyword == "@attribute" and kind in ("numeric", "real", "integer", "string", "date"):
            attributes.append(Attribute(_unquoted(tokens[1]), None, kind not in ("string", "date")))
        elif tokens:
            raise InputError(
                f"Line {number} is not a nominal, numeric, string or date @attribute: {brief([line.strip()])}."
            )
    raise InputError("The ARFF file has no @data line. It may be truncated.")


def _cells(tokens: list[str], number: int, width: int) -> tuple[dict[int, Value], bool]:
    """The values that a row lists, by column, and whether it is sparse."""
    if tokens[-3:-2] == ["{"] and len(tokens) > 3 and tokens[-1] == "}":
        if tokens[-2] not in ("1", "1.0"):
            raise InputError(f"Line {number} has a weight, and lshfim counts each row once. Remove the weights.")
        tokens = tokens[:-3]
        if len(tokens) > 1 and tokens[-1] == ",":
            tokens.pop()
    is_sparse = tokens[0] == "{" and tokens[-1] == "}"
    words = [token for token in tokens if token != ","]
    if is_sparse:
        words = words[1:-1]  # within the braces
        places, words = words[0::2], words[1::2]
        if len(places) != len(words) or not all(p.isdecimal() and len(p) < 10 and int(p) < width for p in places):
            raise InputError(f"Line {number} must list pairs of a column number below {width} and a value.")
    elif len(words) != width:
        raise InputError(
            f"Line {number} has {len(words)} values for {width} attributes. Quote values that hold spaces."
        )
    columns = map(int, places) if is_sparse else range(width)
    return {i: None if word == "?" else _unquoted(word) for i, word in zip(columns, words, strict=True)}, is_sparse


def _rows(lines: Iterator[tuple[int, str]], attributes: list[Attribute]) -> list[Record]:
    rows: list[Record] = []
    allowed = [attribute.values and {*attribute.values, None} for attribute in attributes]
    for number, line in lines:
        if tokens := _tokens(line, number):
            cells, is_sparse = _cells(tokens, number, len(attributes))
            for column, value in cells.items():
                if (values := allowed[column]) and value not in values:
                    raise InputError(
                        f"Line {number} has {brief([value])}, which is not among the values of "
                        f"{brief([attributes[column].name])}: {brief(attributes[column].values or ())}."
                    )
            rows.append(
                Record(number, cells if is_sparse else {i: v for i, v in cells.items() if v is not None}, is_sparse)
            )
    return rows


def _number(text: Value) -> Hashable:
    """1 and 1.0 are one value of a numeric attribute."""
    try:
        number = Decimal(text or "")
        return int(number) if abs(number.adjusted()) < 300 and number == int(number) else float(number)
    except (ArithmeticError, ValueError):
        return text


class ArffReader(Reader):
    def __init__(self, text: Text, part: Part) -> None:
        super().__init__(part)
        self._text = text
        part.facts.update(format="arff", header=True)

    def batches(self, later: Iterator[Reader]) -> Batches:
        self.reading.need_memory("an ARFF file")
        lines = enumerate(self._text.lines(), 1)
        self._attributes = _header(lines)
        self._records = _rows(lines, self._attributes)
        self._defaults = self._left_out_values()
        layout = self._layout()
        self.reading.facts.setdefault("columns", layout.names)
        if layout.kind in ("onehot", "quantities"):
            batch = read_lists(self._present(layout))
        else:
            codes, values = side_by_side([*map(self._column, layout.item_columns)], len(self._records))
            batch = Batch(codes, values, None, [*map(layout.name_of, layout.item_columns)])
        keys, fields = [*map(self._column, layout.keys)], [self._column(field.position) for field in layout.fields]
        yield batch._replace(keys=keys, fields=fields, row_numbers=[record.line for record in self._records]), layout

    def _left_out_values(self) -> list[Value]:
        """The value that each attribute has where a sparse row leaves it out: its first one.

        If some row lists the only value of an attribute, then leaving such an attribute out means that it is absent.
        """
        is_lone = [len(attribute.values or ()) == 1 for attribute in self._attributes]
        sparse_cells = (cell for record in self._records if record.is_sparse for cell in record.cells.items())
        lists_lone = any(value and is_lone[i] for i, value in sparse_cells)
        defaults: list[Value] = []
        for attribute, lone in zip(self._attributes, is_lone, strict=True):
            if attribute.is_numeric:
                defaults.append("0")
            elif not attribute.values or (lists_lone and lone):
                defaults.append(None)
            else:
                defaults.append(attribute.values[0])
        return defaults

    def _layout(self) -> Layout:
        options, names = self.options, tuple(attribute.name for attribute in self._attributes)
        fields = options.fields.placed(names)
        if options.keeps_columns:
            return Layout("categorical", names, fields=fields).as_columns()
        if options.is_long:
            return replace(long_layout(names, options.transaction_columns, options.item_columns), fields=fields)
        keys = find_columns(names, options.transaction_columns, "transaction")
        items = tuple(sorted(find_columns(names, options.item_columns, "item")))
        layout = Layout("categorical", names, keys, items=items, fields=fields, has_question_marks=False)
        # The column of a condition holds items too, unless it would keep a one-hot table from being one.
        are_flags = all(self._attributes[i].is_flag for i in layout.item_columns) and options.layout != "categorical"
        fields = tuple(
            f._replace(holds_items=f.option == "where" and (self._attributes[f.position].is_flag or not are_flags))
            for f in fields
        )
        layout = replace(layout, fields=fields)
        used = [self._attributes[i] for i in layout.item_columns]
        kind: Kind = "onehot" if all(attribute.is_flag for attribute in used) else "categorical"
        unfit = [attribute.name for attribute in used if attribute.values is None]
        if options.layout in ("onehot", "quantities", "categorical"):
            kind = cast("Kind", options.layout)
        elif kind == "categorical" and unfit:
            raise InputError(say("The attributes {} are not nominal. {}", brief(unfit), self._ways_out()))
        return replace(layout, kind=kind, bare_names=frozenset(a.name for a in used if a.has_one_present_value))

    def _ways_out(self) -> str:
        attributes, names = self._attributes, [attribute.name for attribute in self._attributes]
        if len(names) > 1 and (
            TRANSACTION_NAME.fullmatch(names[0]) or (len(names) == 2 and not attributes[1].is_numeric)
        ):
            item = next((a.name for a in attributes[1:] if not a.is_numeric), names[1])
            return say("For one item a row, pass {}.", passing(transaction=names[0], item=item))
        categories = say("For attribute=value items, pass {layout='categorical'}; {bins=} cuts numbers into ranges.")
        is_counts = all(attribute.is_numeric for attribute in attributes)
        return (
            say("For a quantity for each item, pass {layout='quantities'}. {}", categories) if is_counts else categories
        )

    def _column(self, position: int) -> Column:
        default = self._defaults[position]
        column = code_values([row.cells.get(position, default if row.is_sparse else None) for row in self._records])
        if self._attributes[position].is_numeric:
            distinct = code_values([_number(str(text)) for text in listed(column.values)])
            return Column(recoded(column.codes, distinct.codes), distinct.values)
        return column

    def _present(self, layout: Layout) -> Iterator[list[str]]:
        """The items of each row in turn, since sparse rows of many attributes would not fit in a table."""
        is_quantity, policy = layout.kind == "quantities", self.options.policy
        left_out = layout.left_out
        flag = functools.cache(lambda value: policy.flag(value, is_quantity))

        def is_present(position: int, value: Value, line: int) -> bool:
            name = self._attributes[position].name
            if position in left_out or policy.value(value) is None:
                return False
            if name in layout.bare_names:
                return True
            if flag(value) == NOT_A_FLAG:
                problem = f"Line {line} has {brief([value])} for {brief([name])}, which is not a flag."
                raise InputError(say("{} {}", problem, self._ways_out()))
            return flag(value) != ABSENT

        implied = {i: value for i, value in enumerate(self._defaults) if is_present(i, value, 0)}
        for record in self._records:
            cells = implied | record.cells if record.is_sparse else record.cells
            yield [self._attributes[i].name for i, value in cells.items() if is_present(i, value, record.line)]
