"""What the text of a cell can mean."""

import re

_TRUE = {"true", "t", "yes", "y", "x", "wahr", "vrai", "verdadero"}
_FALSE = {"false", "f", "no", "n", "falsch", "faux", "falso"}
_ABSENT = {"", "?", "na", "nan", "n/a", "null", "none", "<na>"}
_ZERO_OR_ONE = re.compile(r"([01])(?:[.,]0*)?(?:e[+-]?0+)?")
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]*)?")

NOT_A_FLAG = -1


def flag_value(cell: str) -> int:
    """1, 0 or NOT_A_FLAG, for a trimmed cell of a one-hot table."""
    text = cell.casefold()
    if text in _TRUE or text in _FALSE or text in _ABSENT:
        return int(text in _TRUE)
    match = _ZERO_OR_ONE.fullmatch(text)
    return NOT_A_FLAG if match is None else int(match[1])


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None
