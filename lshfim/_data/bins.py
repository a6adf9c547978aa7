"""Cutting the numeric columns of a categorical table into ranges."""

import math
import numbers
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, LimitError, brief
from lshfim._common.messages import passing, say
from lshfim._common.types import Bins
from lshfim._data.batches import Batch, listed
from lshfim._data.cells import MISSING_WORDS, CellPolicy
from lshfim._data.layout import find_column

Number = int | float
_DECIMAL = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?inf")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


def checked_bins(bins: Any) -> Bins | None:
    def checked(cut: Any) -> int | tuple[float, ...]:
        if isinstance(cut, str) or not isinstance(cut, Iterable):
            return checks.whole("bins", cut, 1, 10**6)
        edges = tuple(checks.number("bins", edge, "[-inf, inf]") for edge in cut)
        if not edges or list(edges) != sorted(set(edges)):
            raise InputError(checks.must_be("bins", "a number of ranges or ascending edges, for each column", cut))
        return edges

    if isinstance(bins, Mapping):
        return {name: checked(cut) for name, cut in bins.items()}
    if isinstance(bins, Iterable):
        raise InputError(checks.must_be("bins", "a number, or a mapping from column to a number or to edges", bins))
    return None if bins is None else checks.whole("bins", bins, 1, 10**6)


def takes_edges_from_data(bins: Bins | None) -> bool:
    if isinstance(bins, Mapping):
        return any(isinstance(cut, int) for cut in bins.values())
    return isinstance(bins, int)


def number_in(value: Any, policy: CellPolicy) -> Number | None:
    """A file's text may be a number, with a decimal point or comma."""
    if isinstance(value, str):
        if not (policy.is_file and _DECIMAL.fullmatch(value)):
            return None
        return int(value) if value.isdigit() and len(value) < 300 else float(value.replace(",", "."))
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        return None
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def number_text(number: Number) -> str:
    return str(int(number)) if math.isfinite(number) and number == int(number) and abs(number) < 1e20 else repr(number)


class Ranges(NamedTuple):
    """Range i is from edges[i - 1] up to edges[i]. The first and the last reach to `least` and `most`."""

    edges: Sequence[Number]
    least: Number = -math.inf
    most: Number = math.inf

    def name(self, i: int) -> str:
        is_last = i == len(self.edges)
        low, high = self.edges[i - 1] if i else self.least, self.most if is_last else self.edges[i]
        return f"[{number_text(low)}, {number_text(high)}{']' if is_last and high < math.inf else ')'}"


def _equal_ranges(counts: Counter[Number], n: int) -> Ranges:
    """Each edge is the value before which the share of the rows is nearest to a multiple of 1 / n."""
    values = sorted(counts)
    before = np.cumsum([0, *map(counts.__getitem__, values)])
    targets = before[-1] * np.arange(1, n) / n
    above = np.searchsorted(before, targets)
    nearest = np.where(targets - before[above - 1] < before[above] - targets, above - 1, above)
    cuts = np.unique(nearest.clip(1, len(values) - 1)).tolist() if len(values) > 1 else []
    return Ranges([values[i] for i in cuts], values[0], values[-1])


def _value_counts(
    batches: Iterable[Batch], bins: Bins, policy: CellPolicy, most_values: int
) -> dict[Hashable, Counter[Hashable]]:
    """How often each value occurs, for each column whose edges follow from its values.

    A column with given edges keeps only examples of its values with commas, for `_check_commas`.
    """
    counts: dict[Hashable, Counter[Hashable]] = defaultdict(Counter)
    for batch in batches:
        values = listed(batch.values)
        for position, name in enumerate(batch.names):
            column = counts[name]
            cuts = [bins] if isinstance(bins, int) else [bins[key] for key in bins if _may_name(key, name, position)]
            if cuts:
                codes, times = np.unique(batch.codes[:, position], return_counts=True)
                for code, n in zip(codes.tolist(), times.tolist(), strict=True):
                    column[None if code < 0 else policy.category(values[code])] += n
                column.pop(None, None)
            if not any(isinstance(cut, int) for cut in cuts):
                counts[name] = Counter(
                    {bool(_THOUSANDS.fullmatch(text)): text for text in _with_commas(column)}.values()
                )
        if sum(map(len, counts.values())) > most_values:
            raise LimitError(say("{memory_limit} is too small to find equal ranges. Raise it, or give {bins} edges."))
    return counts


def _with_commas(values: Iterable[Hashable]) -> list[str]:
    return [value for value in values if isinstance(value, str) and "," in value]


def _may_name(key: Hashable, name: Hashable, position: int) -> bool:
    return str(key).strip().casefold() in (str(name).strip().casefold(), str(position))


def not_a_number(name: Hashable, value: Hashable, policy: CellPolicy) -> InputError:
    way_out = say("If it means missing, pass {}.", passing(na_values=policy.na_values_with(value)))
    problem = say("{bins} cuts the column {}, which holds {}: that is no number.", brief([name]), brief([value]))
    return InputError(say("{} {}", problem, way_out if policy.is_file else "Convert the column first."))


def _check_commas(name: Hashable, values: Iterable[Hashable]) -> None:
    if (with_commas := _with_commas(values)) and all(map(_THOUSANDS.fullmatch, with_commas)):
        raise InputError(
            f"In the column {brief([name])}, the comma of {brief(with_commas, 1)} could mark decimals or thousands. "
            "Save the numbers with a decimal point and no thousands mark."
        )


def _as_numbers(name: Hashable, counts: Counter[Hashable], policy: CellPolicy, n_ranges: int | None) -> Counter[Number]:
    """The counts by number, which are empty if the column is not numeric.

    `n_ranges` is None if `bins` names the column. A value that is no number is then an error.
    """
    by_number: Counter[Number] = Counter()
    words = []
    for value, n in counts.items():
        if (number := number_in(value, policy)) is not None:
            by_number[number] += n
        elif n_ranges is None or str(value).casefold() in MISSING_WORDS:
            words.append(value)
        else:
            return Counter()
    if words and (n_ranges is None or len(by_number) > n_ranges):
        raise not_a_number(name, words[0], policy)
    _check_commas(name, counts)
    return by_number


def find_ranges(batches: Iterable[Batch], bins: Bins, policy: CellPolicy, most_values: int) -> dict[Hashable, Ranges]:
    """The ranges of each column that is to be cut, from one pass over the whole table."""
    counts = _value_counts(batches, bins, policy, most_values)
    names = list(counts)
    if not names:
        return {}
    if isinstance(bins, int):
        numeric = {name: _as_numbers(name, counts[name], policy, bins) for name in names}
        return {name: _equal_ranges(column, bins) for name, column in numeric.items() if len(column) > bins}
    ranges = {}
    for wanted, cut in bins.items():
        name = names[find_column(names, wanted, "bins")]
        if not isinstance(cut, int):
            _check_commas(name, counts[name])
            ranges[name] = Ranges(list(cut))
        elif column := _as_numbers(name, counts[name], policy, None):
            ranges[name] = _equal_ranges(column, cut)
    return ranges
