"""Plots, with matplotlib (the `plot` extra). Each function draws on `ax`, or on a new figure, and returns the Axes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, require
from lshfim._common.types import Array, RuleOrder
from lshfim._mining.compare import Comparison, MethodReport
from lshfim._readers.inputs import Data, in_memory
from lshfim._results.display import set_text
from lshfim._results.itemsets import Itemsets
from lshfim._results.ranges import RangeShortener
from lshfim._results.rules import Rules
from lshfim._results.stats import Stats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["item_supports", "reads_per_level", "rules_graph", "rules_scatter"]

_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # "$5 or $10" is no formula
_LABEL_WIDTH = 32


def _axes(ax: Axes | None, width: float = 7, height: float = 4.5) -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(figsize=(width, height), layout="constrained")
        assert ax is not None
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def _say(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    return ax


def _checked_rules(rules: object) -> Rules:
    if not isinstance(rules, Rules):
        raise InputError(f"rules must be Rules, from Itemsets.rules(), not {type(rules).__name__}.")
    return rules


def _item_counts(data: Any) -> tuple[tuple[Hashable, ...], Array, int]:
    if not isinstance(data, Itemsets):
        data = in_memory(data)
        return data.labels, data.item_counts, len(data)
    singles = data[np.diff(data.offsets) == 1]
    counts = np.zeros(len(data.labels), np.int64)
    counts[singles.item_ids] = singles.counts
    return data.labels, counts, data.n_transactions


def item_supports(data: Data | Itemsets, top: int = 20, *, ax: Axes | None = None) -> Axes:
    """Bars for the most frequent items, of transactions or of the single items of an `Itemsets`.

    Returns:
        The matplotlib Axes that it drew on.

    Example:
        >>> ax = lshfim.plot.item_supports([["tea", "jam"], ["tea", "jam"], ["tea"]])
        >>> [label.get_text() for label in ax.get_yticklabels()]
        ['tea', 'jam']
    """
    labels, counts, n_rows = _item_counts(data)
    best = np.argsort(-counts, kind="stable")[: min(checks.whole("top", top, 1), np.count_nonzero(counts))]
    ax = _axes(ax, height=1.2 + 0.24 * min(len(best), 200))
    ax.barh(np.arange(len(best)), counts[best] / max(n_rows, 1))
    shortened = RangeShortener(labels)
    ax.set_yticks(np.arange(len(best)), [set_text([shortened(labels[i])], _LABEL_WIDTH) for i in best], **_AS_TEXT)
    ax.set(xlabel="support", ylim=(max(len(best), 1) - 0.4, -0.6))
    return ax if len(best) else _say(ax, "no items")


def rules_scatter(rules: Rules, *, ax: Axes | None = None) -> Axes:
    """Each rule as a point: support against confidence, coloured by lift, with the highest lifts on top.

    Returns:
        The matplotlib Axes that it drew on.

    Example:
        >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
        >>> lshfim.plot.rules_scatter(rules).figure.savefig("rules.png")
    """
    rules, ax = _checked_rules(rules).sorted("lift", descending=False), _axes(ax)
    ax.set(xlabel="support", ylabel="confidence")
    if len(rules) == 0:
        return _say(ax, "no rules")
    support, confidence, lift = rules.measure("support"), rules.measure("confidence"), rules.measure("lift")
    is_crowded = len(rules) > 2000
    points = ax.scatter(support, confidence, c=lift, s=6 if is_crowded else 24, linewidths=0, rasterized=is_crowded)
    ax.figure.colorbar(points, ax=ax, label="lift")
    return ax


def rules_graph(rules: Rules, top: int = 15, *, by: RuleOrder | str = "lift", ax: Axes | None = None) -> Axes:
    """The best rules as arrows from antecedents to consequents. Width is confidence, and colour is `by`.

    Returns:
        The matplotlib Axes that it drew on.

    Example:
        >>> rules = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"], ["rice"]], min_count=2).rules(0.5)
        >>> lshfim.plot.rules_graph(rules, by="confidence").figure.savefig("graph.png")
    """
    best = _checked_rules(rules).sorted(by)[: checks.whole("top", top, 1)]
    # Two ranks of nodes leave every label a line of its own, which a spring layout does not.
    lefts = list(dict.fromkeys(rule.antecedent for rule in best))
    rights = list(dict.fromkeys(rule.consequent for rule in best))
    lefts.sort(key=lambda side: np.mean([rights.index(rule.consequent) for rule in best if rule.antecedent == side]))
    ax = _axes(ax, width=9, height=1.5 + 0.3 * min(max(len(lefts), len(rights)), 200))
    ax.set_axis_off()
    if len(best) == 0:
        return _say(ax, "no rules")

    def height(sides: list[Any], side: Any) -> float:
        return 1 - (sides.index(side) + 0.5) / len(sides)

    shortened = RangeShortener(best.labels)
    for sides, x, align in ((lefts, -0.03, "right"), (rights, 1.03, "left")):
        for side in sides:
            text = set_text(map(shortened, side), 2 * _LABEL_WIDTH)
            ax.text(x, height(sides, side), text, ha=align, va="center", fontsize="small", **_AS_TEXT)
    values = best.counts if by == "count" else best.measure(by)
    finite = values[np.isfinite(values)]
    limits = (finite.min(), finite.max()) if len(finite) else (0, 1)
    colours = require("matplotlib.cm", "plot").ScalarMappable(require("matplotlib.colors", "plot").Normalize(*limits))
    ax.figure.colorbar(colours, ax=ax, label=by, location="bottom", shrink=0.6, aspect=30, fraction=0.06)
    for rule, value in reversed(list(zip(best, values.clip(*limits), strict=True))):
        width = 0.5 + 2.5 * np.nan_to_num(rule.confidence)
        arrow = {"arrowstyle": "-|>", "color": colours.to_rgba(value), "linewidth": width}
        ax.annotate("", (1, height(rights, rule.consequent)), (0, height(lefts, rule.antecedent)), arrowprops=arrow)
    ax.set(xlim=(-0.05, 1.05), ylim=(0, 1))
    return ax


def reads_per_level(runs: Comparison | Itemsets | Iterable[Itemsets | Stats], *, ax: Axes | None = None) -> Axes:
    """The transactions that each level-wise method read at each size, from `lshfim.compare` or from results.

    Returns:
        The matplotlib Axes that it drew on.

    Example:
        >>> comparison = lshfim.compare([["tea", "jam"], ["tea", "jam"], ["tea"]], 0.5)
        >>> lshfim.plot.reads_per_level(comparison).figure.savefig("reads.png")
    """
    given = [runs] if isinstance(runs, Itemsets | Stats) else list(runs)
    if not all(isinstance(run, Itemsets | Stats | MethodReport) for run in given):
        raise InputError("runs must be what lshfim.compare returns, or one or more results of lshfim.mine.")
    with_levels = [stats for run in given if (stats := run if isinstance(run, Stats) else run.stats).levels]
    ax = _axes(ax)
    ax.set(xlabel="itemset size", ylabel="transactions read")
    if not with_levels:
        return _say(ax, "no levels: use a level-wise method")
    width = 0.8 / len(with_levels)
    for i, stats in enumerate(with_levels):
        places = [level.size + (i + 0.5) * width - 0.4 for level in stats.levels]
        ax.bar(places, [level.hash_reads + level.verify_reads for level in stats.levels], width, label=stats.method)
    ax.set_yscale("log")
    ax.set_xticks(sorted({level.size for stats in with_levels for level in stats.levels}))
    ax.legend(frameon=False)
    return ax
