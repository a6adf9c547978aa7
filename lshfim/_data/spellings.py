"""What reading numbers and reading dates share: a column's texts have few shapes, and each is parsed once.

A text may be read in several styles, as 1.234 and 01/02/2025 may. The readers give each style's values, and the
column as a whole then rules styles out.
"""

import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from lshfim._common.types import Array, Flags, Floats
from lshfim._data.batches import listed
from lshfim._data.lists import code_values

# For each style, the value of each text; or NaN, where that style cannot read it.
Readings: TypeAlias = dict[str, Floats]

_DIGITS_AS_NINES = str.maketrans("012345678", "9" * 9)
_LONE_ZERO = re.compile(r"0(?<![0-9.,]0)(?=[.,][0-9]{3}(?![0-9]))")
_LONGEST_SHAPE = 400  # a longer text is no number and no date, and would only keep a pattern busy


def by_shape(texts: Sequence[str]) -> Iterator[tuple[str, Array]]:
    """Each shape, with the positions of its texts. In a shape each digit is 9, but for the telling 0 of "0.125"."""
    joined = "\0".join(texts)
    if joined.count("\0") >= len(texts):
        joined = "\0".join(text.replace("\0", "?") for text in texts)
    shapes = _LONE_ZERO.sub("\1", joined.replace("\1", "?")).translate(_DIGITS_AS_NINES).replace("\1", "0")
    codes, distinct = code_values(shapes.split("\0") if texts else [])
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))
    for shape, positions in zip(map(str, listed(distinct)), groups, strict=False):
        if len(shape) <= _LONGEST_SHAPE:
            yield shape, positions


def is_readable(readings: Readings) -> Flags:
    """For each text, whether some style reads it."""
    return np.logical_or.reduce([~np.isnan(values) for values in readings.values()])  # type: ignore[no-any-return]


def differ(first: Array, others: Sequence[Array]) -> Flags:
    """For each text, whether some other style gives it another value than the first does."""
    flags: Flags = np.logical_or.reduce([np.zeros(len(first), bool), *(other != first for other in others)])
    return flags
