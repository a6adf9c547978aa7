"""The labels that `bins` makes, such as "age=[30, 45)": finding them among others, and showing them briefly."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from itertools import pairwise

from lshfim._common.types import Labels

_NUMBER = r"-?(?:inf|\d+(?:\.\d+)?(?:e[-+]\d+)?)"
_RANGE = re.compile(rf"(.*)=\[({_NUMBER}), ({_NUMBER})([])])", re.DOTALL)
_TYPED_DIGITS = 12  # An edge with no more digits than this is shown as it is.
_SHORT_DIGITS = 6


def _parts(label: Hashable) -> re.Match[str] | None:
    return _RANGE.fullmatch(label) if isinstance(label, str) and "=[" in label else None


def ranges_among(labels: Iterable[Hashable]) -> Iterator[tuple[str, str, float, float]]:
    """Each such label, with its column and its ends."""
    for found in filter(None, map(_parts, labels)):
        yield found[0], found[1], float(found[2]), float(found[3])


def _is_long(edge: str) -> bool:
    digits = edge.partition("e")[0].replace(".", "").lstrip("-0")
    return len(digits) > _TYPED_DIGITS and edge == repr(float(edge))


def _rounded(edge: str, n_digits: int) -> float:
    """No digit before the point is dropped."""
    n_whole = len(edge.lstrip("-").partition(".")[0])
    return float(f"{float(edge):.{max(n_digits, n_whole)}g}")


def _short_edges(edges: set[str]) -> dict[str, str]:
    """The long edges of one column, each with as few digits as keep it strictly between its neighbours."""
    values = {edge: float(edge) for edge in sorted(edges, key=float)}
    digits = dict.fromkeys(filter(_is_long, edges), _SHORT_DIGITS - 1)
    unsettled = set(digits)
    while unsettled:
        for edge in unsettled:
            digits[edge] += 1
            values[edge] = _rounded(edge, digits[edge])
        crowded = {edge for pair in pairwise(values) if values[pair[0]] >= values[pair[1]] for edge in pair}
        unsettled = {edge for edge in crowded if values[edge] != float(edge)}
    return {edge: repr(values[edge]).removesuffix(".0") for edge in digits}


class RangeShortener:
    """Gives any of these labels as people should see it: "x=[0.1, 0.30000000000000004)" as "x=[0.1, 0.3)"."""

    def __init__(self, labels: Labels) -> None:
        self._labels = labels

    @cached_property
    def _edges(self) -> dict[str, dict[str, str]]:
        """By column. The labels are searched only once a long edge is to be shown."""
        edges: dict[str, set[str]] = defaultdict(set)
        for found in filter(None, map(_parts, self._labels)):
            edges[found[1]].update(found.group(2, 3))
        return {column: _short_edges(texts) for column, texts in edges.items()}

    def __call__(self, label: Hashable) -> Hashable:
        found = _parts(label)
        if found is None or not any(map(_is_long, found.group(2, 3))):
            return label
        column, low, high, bracket = found.groups()
        short = self._edges.get(column, {})
        return f"{column}=[{short.get(low, low)}, {short.get(high, high)}{bracket}"
