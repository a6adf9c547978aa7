"""The charts of the suites speed and crossing."""

from pathlib import Path


def draw(seconds: dict[str, dict[str, float]], path: Path) -> None:
    """`seconds` has each library's time on each workload, NaN where it did not finish."""
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(8, 1.3 + 0.4 * len(seconds)), layout="constrained")
    for library, marker in zip(next(iter(seconds.values())), "osD^", strict=True):
        ax.scatter(
            [times[library] for times in seconds.values()], list(seconds), marker=marker, label=library, zorder=2
        )
    ax.set(xscale="log", xlabel="seconds to mine all frequent itemsets (each library's fastest algorithm)")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.invert_yaxis()
    ax.grid(color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def draw_crossing(seconds: dict[float, dict[str, dict[int, float]]], path: Path) -> None:
    """`seconds` has, for each threshold and method, the time at each number of items."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, len(seconds), figsize=(8, 3.8), layout="constrained", sharey=True, squeeze=False)
    for ax, (least, methods) in zip(axes[0], seconds.items(), strict=True):
        for (method, times), style in zip(methods.items(), ("o-", "o:", "s-", "D-"), strict=True):
            ax.loglog(list(times), list(times.values()), style, markersize=4, label=method)
        ax.set(title=f"Jaccard similarity of {least} or more", xlabel="items")
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.grid(color="0.9")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0, 0].set_ylabel("seconds on one thread")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)
