"""Weka's ARFF, dense and sparse.

If every attribute is a flag, the table is one-hot. Otherwise each value is the item "attribute=value", but an
attribute with only one possible value is the item "attribute".
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lshfim._data.coding import LabelledRows, checked_labels, code_baskets, code_values
from lshfim._data.frames import find_column
from lshfim._data.tables import key_columns
from lshfim._errors import InputError, brief
from lshfim._messages import say
from lshfim._readers.cells import NOT_A_FLAG, flag_value
from lshfim._readers.reading import Reading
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
        return len(self.values) == 1 or sorted(map(flag_value, self.values)) == [0, 1]


def is_arff(text: Text) -> bool:
    lines = (line.strip() for line in text.head.split("\n"))
    first = next((line for line in lines if line and not line.startswith("%")), "")
    return re.match(r"@(relation|attribute)\b", first, re.IGNORECASE) is not None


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
        tokens = tokens[: -4 if tokens[-4] == "," and len(tokens) > 4 else -3]
    is_sparse = tokens[0] == "{" and tokens[-1] == "}"
    words = [token for token in (tokens[1:-1] if is_sparse else tokens) if token != ","]
    if is_sparse:
        places, words = words[0::2], words[1::2]
        if len(places) != len(words) or not all(p.isdecimal() and len(p) < 10 and int(p) < width for p in places):
            raise InputError(f"Line {number} must list pairs of a column number below {width} and a value.")
    elif len(words) != width:
        raise InputError(
            f"Line {number} has {len(words)} values for {width} attributes. Quote values that hold spaces."
        )
    columns = map(int, places) if is_sparse else range(width)
    return {i: None if word == "?" else _unquoted(word) for i, word in zip(columns, words, strict=True)}, is_sparse


def _rows(lines: Iterator[tuple[int, str]], attributes: list[Attribute]) -> list[tuple[int, dict[int, Value], bool]]:
    rows: list[tuple[int, dict[int, Value], bool]] = []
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
            rows.append((number, cells if is_sparse else {i: v for i, v in cells.items() if v is not None}, is_sparse))
    return rows


def _item(attribute: Attribute, value: Value, is_onehot: bool, number: int) -> str | None:
    if value is None or (attribute.values is not None and len(attribute.values) == 1):
        return None if value is None else attribute.name
    if not is_onehot:
        return f"{attribute.name}={value}"
    if flag_value(value) == NOT_A_FLAG:
        raise InputError(
            say(
                "Line {} has {} for {}, which is not a flag. For attribute=value items pass "
                "{layout='categorical'}, having put any numbers into ranges.",
                number,
                brief([value]),
                brief([attribute.name]),
            )
        )
    return attribute.name if flag_value(value) else None


def read_arff(text: Text, reading: Reading) -> Iterator[LabelledRows]:
    reading.need_memory("an ARFF file")
    options, lines = reading.options, enumerate(text.lines(), 1)
    attributes = _header(lines)
    names = [attribute.name for attribute in attributes]
    rows = _rows(lines, attributes)
    # A sparse row leaves out each attribute's first value. People who list a lone value mean its absence instead.
    lists_lone = any(s and v and len(attributes[i].values or "") == 1 for _, cells, s in rows for i, v in cells.items())
    defaults = {
        i: "0" if attribute.is_numeric else None if values is None or (lists_lone and len(values) == 1) else values[0]
        for i, attribute in enumerate(attributes)
        for values in [attribute.values]
    }
    reading.decided.update(format="arff", header=True, columns=tuple(names), layout="long")
    if options.is_long:
        keys, item = key_columns(names, options.transaction_columns, options.item)
        *key_codes, items = (
            code_values([cells.get(i, defaults[i] if is_sparse else None) for _, cells, is_sparse in rows])
            for i in (*keys, item)
        )
        reading.add_long(key_codes, items, [number for number, _, _ in rows])
        return

    ignored = {find_column(names, name, "transaction") for name in options.transaction_columns}
    used = [attribute for i, attribute in enumerate(attributes) if i not in ignored]
    is_onehot = options.layout == "onehot" or (options.layout != "categorical" and all(a.is_flag for a in used))
    unfit = [attribute.name for attribute in used if attribute.values is None]
    if options.layout in ("auto", "baskets") and not is_onehot and unfit:
        raise InputError(
            say(
                "The attributes {} are not nominal. To make an item of each of their values, pass "
                "{layout='categorical'}. For one item a row, pass {transaction=} and {item=}.",
                brief(unfit),
            )
        )
    reading.decided["layout"] = "onehot" if is_onehot else "categorical"
    implied = {
        i: value for i, value in defaults.items() if i not in ignored and _item(attributes[i], value, is_onehot, 0)
    }
    baskets = (
        [_item(attributes[i], value, is_onehot, number) for i, value in values.items() if i not in ignored]
        for number, cells, is_sparse in rows
        for values in [implied | cells if is_sparse else cells]
    )
    yield reading.cleaned(code_baskets(baskets, reading.run))
