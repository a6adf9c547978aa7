"""The rules for labels that come from files."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial

from lshfim._errors import brief, warn
from lshfim._messages import say

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,299}")
_INVISIBLE = "\ufeff\u200b"  # a byte-order mark from joined files, and a zero-width space


def trimmed(text: str) -> str:
    return text.strip().strip(_INVISIBLE).strip()


def typed(text: str) -> Hashable:
    """An int for a plain decimal integer. That loses nothing, since str() gives the text back."""
    return int(text) if _PLAIN_INTEGER.fullmatch(text) else text


def cleaned(label: Hashable, casefold: bool) -> Hashable | None:
    """A label as the chunks hold it, or None for a blank."""
    if not isinstance(label, str):
        return label
    text = trimmed(label)
    return typed(text.casefold() if casefold else text) if text else None


def settled(labels: Sequence[Hashable]) -> Sequence[Hashable]:
    """All of a file's labels as the user gets them: ints only if none is text."""
    if str not in set(map(type, labels)):
        return labels
    labels = [str(label) if type(label) is int else label for label in labels]
    _warn_of_lookalikes([label for label in labels if isinstance(label, str)])
    return labels


def _first_twins(texts: list[str], key: Callable[[str], str]) -> list[str]:
    if len(set(map(key, texts))) == len(texts):
        return []
    spellings = defaultdict(list)
    for text in texts:
        spellings[key(text)].append(text)
    return next(group for group in spellings.values() if len(group) > 1)


def _warn_of_lookalikes(texts: list[str]) -> None:
    if twins := _first_twins(texts, str.casefold):
        warn(say("Some items differ only by case, such as {}. To merge them, pass {casefold=True}.", brief(twins)))
    if not all(map(str.isascii, texts)) and (twins := _first_twins(texts, partial(unicodedata.normalize, "NFKC"))):
        warn(f"Some items look alike but are spelled differently, such as {twins[:2]!a}. They are kept apart.")
    known = set(texts)
    for text in texts:
        if text.endswith(".0") and text[:-2].isdigit() and text[:-2] in known:
            warn(f"{text[:-2]!r} and {text!r} are different items. If they are one, save the numbers as integers.")
            break
