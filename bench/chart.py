"""The chart of the speed suite."""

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
