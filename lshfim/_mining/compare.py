"""Every method side by side on one data set."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from lshfim._common import checks
from lshfim._common.errors import InputError, require
from lshfim._common.messages import say
from lshfim._common.types import Method
from lshfim._mining.mine import mine_with, options_of
from lshfim._mining.options import METHODS, CompareOptions
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.stats import Stats, aligned

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack


class MethodReport(NamedTuple):
    """One method's run. `candidates` and `verified` are None for a method that has no levels."""

    method: str
    itemsets: int
    recall: float
    candidates: int | None
    verified: int | None
    transactions_read: int
    seconds: float
    stats: Stats


class Comparison:
    """What `compare` found: it iterates as `MethodReport` records, is indexed by method, and prints as a table."""

    def __init__(self, reports: Iterable[MethodReport]) -> None:
        self._reports = {report.method: report for report in reports}

    def __iter__(self) -> Iterator[MethodReport]:
        return iter(self._reports.values())

    def __len__(self) -> int:
        return len(self._reports)

    def __getitem__(self, method: Method) -> MethodReport:
        return self._reports[method]

    def to_pandas(self) -> pandas.DataFrame:
        """The reports as a table.

        Returns:
            A pandas DataFrame with a row for each method, and a column for each field of `MethodReport` but `stats`.

        Example:
            >>> lshfim.compare([["tea", "jam"], ["tea", "jam"], ["tea"]], 0.5, methods=["apriori"]).to_pandas().shape
            (1, 7)
        """
        return require("pandas", "pandas").DataFrame(
            [report[:-1] for report in self], columns=MethodReport._fields[:-1]
        )

    def __repr__(self) -> str:
        def cell(value: object) -> str:
            return "-" if value is None else format(value, {int: ",", float: ".4f"}.get(type(value), ""))

        return "\n".join(aligned([list(MethodReport._fields[:-1]), *([*map(cell, r[:-1])] for r in self)], left=(0,)))


def compare(
    data: Data,
    min_support: float | None = None,
    *,
    methods: Iterable[Method] | None = None,
    **options: Unpack[CompareOptions],
) -> Comparison:
    """Mine the frequent itemsets with each method, by default all. It takes the other options of `mine`.

    The data is read once, and that time is left out. Recall is against the exact answer.

    Returns:
        A `Comparison`, with a `MethodReport` for each method.

    Example:
        >>> comparison = lshfim.compare([["tea", "jam"], ["tea", "jam"], ["tea"]], 0.5)
        >>> comparison["apriori"].itemsets, comparison["apriori"].recall
        (3, 1.0)
    """
    names = METHODS[1:] if methods is None else checks.items("methods", methods)
    chosen = [checks.choice("methods", name, METHODS[1:]) for name in names]
    checked = options_of("compare", min_support, options)
    if "method" in options or checked.top_k or checked.target != "frequent" or checked.memory_limit:
        raise InputError(
            say("compare mines all frequent itemsets in memory: it takes no method, {top_k}, target or {memory_limit}.")
        )
    data = in_memory(data)
    truth = mine_with(data, checked)
    reports = []
    for method in chosen:
        result = truth if method == "eclat" else mine_with(data, replace(checked, method=method))
        stats, has_levels = result.stats, method != "eclat"
        reports.append(
            MethodReport(
                method=method,
                itemsets=len(result),
                recall=len(result) / len(truth) if len(truth) else 1.0,  # no method returns a false itemset
                candidates=sum(level.candidates for level in stats.levels) if has_levels else None,
                verified=sum(level.verified for level in stats.levels) if has_levels else None,
                transactions_read=stats.transactions_read,
                seconds=stats.seconds,
                stats=stats,
            )
        )
    return Comparison(reports)
