"""Threads, ten times the rows, and the sampling filter."""

import random
from typing import Any

from bench import miners
from bench.harness import Case, Limits, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload, by_name, read_lists

# A generator's name, its rows, and a support.
THREAD_JOBS = [("quest", 3_000_000, 0.001), ("quest", 500_000, 0.00005), ("survey", 1_000_000, 0.04)]
GROWING_JOBS = [("quest", 0.001), ("survey", 0.1)]


def generated(generator: str, n_rows: int, min_support: float, options: dict[str, Any], as_lists: bool = False) -> Case:
    """A Transactions keeps nothing from mining, so one can be reused for every timed run."""
    import lshfim

    data: Any = getattr(lshfim.datasets, generator)(n_rows)
    data = [list(row) for row in data] if as_lists else data
    return lambda: lshfim.mine(data, min_support, **options), miners.lshfim_facts


def redrawn(path: str, n_rows: int, min_support: float, options: dict[str, Any]) -> Case:
    """Rows drawn from a file with replacement, or with n_rows=0 the file as it is."""
    import lshfim

    rows = read_lists(path)
    data = lshfim.Transactions(random.Random(0).choices(rows, k=n_rows) or rows)
    return lambda: lshfim.mine(data, min_support, **options), miners.lshfim_facts


def threads(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Two threads against one, from Python lists."""
    report.table("Threads (ms)", ["data", "rows", "support", "itemsets", "one", "two", "gain"])
    gains = []
    for job in THREAD_JOBS:
        one, two = (measure(generated, *job, {"n_jobs": n}, True, limits=limits) for n in (1, 2))
        report.expect(
            f"two threads on {job}", two, **{name: one.facts.get(name, -1) for name in ("itemsets", "count_sum")}
        )
        gains.append(one.seconds / two.seconds)
        report.row(
            job[0],
            f"{job[1]:,}",
            f"{job[2]:g}",
            f"{one.facts.get('itemsets', 0):,}",
            milliseconds(one),
            milliseconds(two),
            f"{gains[-1]:.2f}",
        )
    print()
    report.goal("two threads over one, least", min(gains), 1.7)


def rows(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Time and memory at ten times the rows, up to ten million."""
    report.table("Ten times the rows", ["data", "rows", "ms", "growth", "peak MB", "growth", "added MB"])
    times, peaks = [], []
    for generator, min_support in GROWING_JOBS:
        before = None
        for n_rows in (10**5, 10**6, 10**7):
            run = report.expect(generator, measure(generated, generator, n_rows, min_support, {}, limits=limits))
            growth = ["", ""]
            if before is not None:
                times.append(run.seconds / before.seconds)
                peaks.append(run.peak_mb / before.peak_mb)
                growth = [f"{times[-1]:.1f}", f"{peaks[-1]:.1f}"]
            report.row(
                f"{generator} {min_support:g}",
                f"{n_rows:,}",
                milliseconds(run),
                growth[0],
                f"{run.peak_mb:,.0f}",
                growth[1],
                f"{run.added_mb:,.0f}",
            )
            before = run
    print()
    report.goal("growth of time, most", max(times), at_most=12)
    report.goal("growth of peak memory, most", max(peaks), at_most=12)


def sampling(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The sampling filter's reads against Apriori's, and its time against the exact default's."""
    report.table("Sampling", ["data", "rows", "reads / apriori's", "recall", "ms", "exact default ms"])
    supports = {"retail": 0.002, "T10I4D100K": 0.005, "T10I4": 0.005}
    paths = {name: path for name, path in by_name(workloads).items() if name in supports}
    shares, recalls = [], []

    def row(name: str, case: Any, *arguments: Any) -> float:
        apriori, sampled, exact = (
            report.expect(name, measure(case, *arguments, {"method": method}, limits=limits))
            for method in ("apriori", "sampling", "auto")
        )
        shares.append(sampled.facts["reads"] / apriori.facts["reads"])
        recalls.append(sampled.facts["itemsets"] / exact.facts["itemsets"])
        report.row(
            f"{name} {arguments[2]:g}",
            f"{exact.facts['rows']:,}",
            f"{shares[-1]:.3f}",
            f"{recalls[-1]:.4f}",
            milliseconds(sampled),
            milliseconds(exact),
        )
        return exact.seconds / sampled.seconds

    for name, path in paths.items():
        row(name, redrawn, path, 0, supports[name])
    leads = [row("quest", generated, "quest", 5_000_000, 0.005)]
    leads += [
        row(f"{name} redrawn", redrawn, path, 5_000_000, 0.005) for name, path in paths.items() if name == "T10I4D100K"
    ]
    print()
    report.goal("reads as a share of apriori's, most", max(shares), at_most=0.1)
    report.goal("least recall", min(recalls), 0.99)
    report.goal("over the exact default on five million rows, least", min(leads), 3)
