"""Words such as NULL in a field. They are values like any other, unless `na_values` lists them."""

from collections.abc import Hashable, Iterable

from lshfim._common.errors import brief, warn
from lshfim._common.messages import passing, say
from lshfim._data.cells import MISSING_WORDS, CellPolicy


def warn_of_missing_words(values: Iterable[Hashable], policy: CellPolicy, consequence: str) -> bool:
    """Returns whether there are any. `consequence` is a sentence in which "{}" stands for them."""
    words = sorted({value for value in values if isinstance(value, str) and value.casefold() in MISSING_WORDS} - {""})
    if not words:
        return False
    way_out = "put None in its place"
    if policy.is_file:
        way_out = say("pass {}", passing(na_values=sorted({*policy.na_values, *words})))
    warn(say("{} If it means none, {}.", consequence.format(brief(words)), way_out))
    return True
