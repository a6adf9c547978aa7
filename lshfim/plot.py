"""Plots, with matplotlib (the `plot` extra). Each function draws on `ax`, or on a new figure, and returns the Axes."""

from __future__ import annotations

import textwrap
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
from lshfim._results.segments import Segments, subject_in, wording
from lshfim._results.stats import Stats
from lshfim._results.table import statistics_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["bundles", "item_supports", "reads_per_level", "rules_graph", "rules_scatter", "segments"]

_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # "$5 or $10" is no formula
_LABEL_WIDTH = 32
_USUAL, _FOUND = "0.7", "C0"  # the colours of what chance or the whole would give, and of what was found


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


def _rows_of_bars(ax: Axes | None, names: list[str], width: float = 7) -> Axes:
    """Axes with a row for each name, from the top down."""
    n_breaks = max((name.count("\n") for name in names), default=0)
    ax = _axes(ax, width, 1.2 + (0.24 + 0.16 * n_breaks) * min(len(names), 200))
    ax.set_yticks(np.arange(len(names)), names, **_AS_TEXT)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    return ax


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 2 * _LABEL_WIDTH, max_lines=3, placeholder="...")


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
    shortened = RangeShortener(labels)
    ax = _rows_of_bars(ax, [set_text([shortened(labels[i])], _LABEL_WIDTH) for i in best])
    ax.barh(np.arange(len(best)), counts[best] / max(n_rows, 1))
    ax.set(xlabel="support")
    return ax if len(best) else _say(ax, "no items")


def bundles(bundles: Itemsets, top: int = 15, *, ax: Axes | None = None) -> Axes:
    """The first bundles as bars: the count against the expected count, with the extra value if there is money.

    It takes the result of `mine_bundles` or of `assess`, in its own order.

    Returns:
        The matplotlib Axes that it drew on.

    Example:
        >>> baskets = [["tea", "jam"]] * 10 + [["rice", "egg"], ["rice", "oil"], ["egg", "oil"]] * 10
        >>> lshfim.plot.bundles(lshfim.mine_bundles(baskets)).figure.savefig("bundles.png")
    """
    if not isinstance(bundles, Itemsets) or "expected" not in (statistics := statistics_of(bundles)):
        raise InputError("bundles must be what lshfim.mine_bundles returns, or itemsets after their assess(data).")
    first, shortened = bundles[: checks.whole("top", top, 1)], RangeShortener(bundles.labels)
    ax = _rows_of_bars(ax, [_wrapped(set_text(map(shortened, items))) for items, _ in first], width=10)
    ax.set(xlabel="transactions")
    if len(first) == 0:
        return _say(ax, "no bundles")
    observed = ax.barh(np.arange(len(first)), first.counts, color=_FOUND, label="observed")
    ax.barh(np.arange(len(first)), first.measure("expected"), 0.4, color=_USUAL, label="expected by chance")
    if "extra_value" in statistics:
        texts = [f"{extra:,.2f} extra value" if np.isfinite(extra) else "" for extra in first.measure("extra_value")]
        ax.bar_label(observed, texts, padding=4, fontsize="small")
        ax.margins(x=0.35)
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncol=2)
    return ax


def segments(segments: Segments, top: int = 15, *, ax: Axes | None = None) -> Axes:
    """The first segments as bars, each from the overall mean to its own, with its mean and its size at the end.

    Returns:
        The matplotlib Axes that it drew on.

    Example:
        >>> table = {"app": ["web", "ios", "tv"] * 100, "failed": [0, 1, 0] * 40 + [0, 0, 0] * 60}
        >>> lshfim.plot.segments(lshfim.mine_segments(table, "failed")).figure.savefig("segments.png")
    """
    if not isinstance(segments, Segments):
        raise InputError(f"segments must be what lshfim.mine_segments returns, not {type(segments).__name__}.")
    first, subject = segments[: checks.whole("top", top, 1)], subject_in(segments)
    shortened = RangeShortener(segments.labels)
    ax = _rows_of_bars(ax, [_wrapped(wording.joined(map(shortened, row.conditions))) for row in first], width=10)
    ax.set_xlabel(wording.measured(subject), **_AS_TEXT)
    if len(first) == 0 or np.isnan(first[0].overall):
        return _say(ax, "no segments")
    overall, texts = first[0].overall, []
    for row in first:
        mean = wording.figure_texts(row.mean, overall, subject.is_flag)[0]
        texts.append(f"{mean} in {wording.rows_text(row.size, subject)}" if row.size else "")
    bars = ax.barh(np.arange(len(first)), np.nan_to_num(first["mean"] - overall), left=overall, color=_FOUND)
    ax.bar_label(bars, texts, padding=4, fontsize="small")
    ax.axvline(overall, color=_USUAL, label=f"overall: {wording.figure_texts(overall, overall, subject.is_flag)[0]}")
    low, high = np.nanmin([overall, *first["mean"]]), np.nanmax([overall, *first["mean"]])
    room = (high - low) or 1.0  # The texts take a part of it beyond the bars' ends.
    ax.set_xlim(low - room * (0.45 if low < overall else 0.04), high + room * (0.45 if high > overall else 0.04))
    if subject.is_flag:
        ax.xaxis.set_major_formatter(require("matplotlib.ticker", "plot").PercentFormatter(1))
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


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
    values = best.counts if by == "count" else best.measure(by)
    if values.dtype == object:
        raise InputError(f"by must name numbers, and the column {by!r} holds text.")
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
    finite = values[np.isfinite(values)]
    limits = (finite.min(), finite.max()) if len(finite) else (0, 1)
    colours = require("matplotlib.cm", "plot").ScalarMappable(require("matplotlib.colors", "plot").Normalize(*limits))
    scale = ax.figure.colorbar(colours, ax=ax, location="bottom", shrink=0.6, aspect=30, fraction=0.06)
    scale.set_label(by, **_AS_TEXT)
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
