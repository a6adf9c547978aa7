"""Missing values in a field. Words such as NULL are values like any other, unless `na_values` lists them."""

from collections.abc import Hashable, Iterable

from lshfim._common.errors import brief, warn
from lshfim._common.messages import passing, say
from lshfim._data.batches import whole_as_int
from lshfim._data.cells import MISSING_WORDS, CellPolicy


def way_to_drop(policy: CellPolicy, *labels: Hashable) -> str:
    """The words of a message that say how to leave these labels out."""
    if not policy.is_file:
        return "put None in its place"
    return say("pass {}", passing(na_values=policy.na_values_with(*labels)))


def field_value(value: Hashable, policy: CellPolicy) -> Hashable:
    """A customer, a name or a group; or None for a blank."""
    value = whole_as_int(policy.value(value))
    return None if isinstance(value, str) and not value.strip() else value


def warn_of_missing_words(values: Iterable[Hashable], policy: CellPolicy, consequence: str) -> bool:
    """Returns whether there are any. `consequence` is a sentence in which "{}" stands for them."""
    words = sorted({value for value in values if isinstance(value, str) and value.casefold() in MISSING_WORDS} - {""})
    if not words:
        return False
    warn(say("{} If it means none, {}.", consequence.format(brief(words)), way_to_drop(policy, *words)))
    return True
