"""The level-wise methods: beside mlxtend, on skewed data with and without bands, and over many seeds."""

from dataclasses import replace

from bench import miners
from bench.harness import Case, Limits, measure
from bench.report import Report, fastest, geometric_mean, milliseconds
from bench.workloads import Workload

_LSH = ("hamming", "minhash", "covering")
LEVEL_METHODS = ("apriori", *_LSH, "sampling")
_EXACT = ("apriori", "covering")
_STRONG = {"min_count": 5, "min_all_confidence": 0.5}
# The most reads at level 2, as a share of Apriori's: without all-confidence, and with it.
_READ_GOALS = ({"hamming": 0.5, "minhash": 0.1}, {"hamming": 0.06, "minhash": 0.01, "covering": 0.3})
_SEEDS = 100


def paper(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The level-wise methods against the faster of the two modes of mlxtend's apriori."""
    report.table(
        "Level-wise methods", ["workload", "method", "ms", "times mlxtend", "added MB", "reads / apriori's", "recall"]
    )
    ratios: dict[str, list[float]] = {method: [] for method in LEVEL_METHODS}
    recalls = []
    for workload in workloads:
        given = workload.path, workload.min_count
        answer = workload.answer
        modes = ({"low_memory": is_low} for is_low in (False, True))
        peer = fastest(
            measure(miners.on_frame, *given, miners.MLXTEND, "apriori", mode, limits=limits) for mode in modes
        )
        report.expect(f"mlxtend on {workload.name}", peer, is_ours=False, **answer)
        report.row(workload.name, "mlxtend", milliseconds(peer), "", f"{peer.added_mb:,.0f}", "", "")
        runs = {method: measure(miners.lshfim_prepared, *given, method, limits=limits) for method in LEVEL_METHODS}
        for method, run in runs.items():
            if report.expect(
                f"{method} on {workload.name}", run, false=0, **answer if method in _EXACT else {}
            ).failure:
                continue
            ratios[method].append(peer.seconds / run.seconds)
            recalls.append(run.facts["itemsets"] / answer["itemsets"])
            report.row(
                "", method, milliseconds(run), f"{ratios[method][-1]:,.1f}", f"{run.added_mb:,.0f}",
                f"{run.facts['reads'] / max(runs['apriori'].facts['reads'], 1):.3f}", f"{recalls[-1]:.4f}",
            )  # fmt: skip
    print()
    report.goal("apriori over mlxtend, geometric mean", geometric_mean(ratios["apriori"]), 80)
    for method in _LSH:
        report.goal(f"{method} over mlxtend, geometric mean", geometric_mean(ratios[method]), 20)
        report.goal(f"{method} over mlxtend, least", min(ratios[method]), 3)
    report.goal("least recall", min(recalls), 0.99)


def bands(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Skewed data at low thresholds: each method beside the default, and each filter beside the paper's form."""
    columns = ["ms", "times the default", "added MB", "reads", "recall"]
    report.table("By bands", ["workload", "method", *columns, "paper: ms", "paper: reads", "paper: recall"])
    goals = []
    for options, read_goals in zip(({}, _STRONG), _READ_GOALS, strict=True):
        for workload in workloads:
            name = workload.name.split()[0] + " 5, all-confidence 0.5" if options else workload.name
            given = workload.path, workload.min_count
            default = measure(miners.lshfim_prepared, *given, "auto", options, limits=limits)
            report.expect(name, default, **{} if options else {"itemsets": workload.expected["frequent"]})
            report.row(name, "the default", milliseconds(default), "", f"{default.added_mb:,.0f}", *[""] * 5)
            answer = {"itemsets": default.facts["itemsets"]}
            for method in ("apriori", *_LSH):
                run = measure(miners.lshfim_prepared, *given, method, options, limits=limits)
                if report.expect(f"{method} on {name}", run, false=0, **answer if method in _EXACT else {}).failure:
                    continue
                times, printed = run.seconds / default.seconds, ["", "", ""]
                if method in _LSH:
                    once = replace(limits, repeats=1)
                    plain = measure(miners.lshfim_prepared, *given, method, options | {"bands": False}, limits=once)
                    printed[0] = milliseconds(plain)
                    if not plain.failure:
                        printed[1:] = (
                            f"{plain.facts['pair_reads']:.3f}",
                            f"{plain.facts['itemsets'] / answer['itemsets']:.4f}",
                        )
                report.row(
                    "", method, milliseconds(run), f"{times:.1f}", f"{run.added_mb:,.0f}",
                    f"{run.facts['pair_reads']:.4f}", f"{run.facts['itemsets'] / answer['itemsets']:.4f}", *printed,
                )  # fmt: skip
                goals.append((f"{name}, {method}, times the default", times, 60 if method in _LSH else 5))
                if method in read_goals:
                    goals.append((f"{name}, {method}, reads", run.facts["pair_reads"], read_goals[method]))
    print()
    for what, value, most in goals:
        report.goal(what, value, at_most=most)


def over_seeds(path: str, min_count: int, method: str, is_banded: bool) -> Case:
    import lshfim

    data, options = lshfim.read(path), {"min_count": min_count, "method": method, "bands": is_banded}
    return (
        lambda: [len(lshfim.mine(data, seed=seed, **options)) for seed in range(_SEEDS)],
        lambda sizes: {"least": min(sizes), "mean": sum(sizes) / len(sizes)},
    )


def seeds(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The mean and the worst recall over 100 seeds."""
    report.table("Recall", ["workload", "method", "mean", "worst", "paper: mean", "paper: worst"])
    worst = []
    for workload in workloads:
        for method in ("hamming", "minhash"):
            given, once = (workload.path, workload.min_count, method), replace(limits, repeats=1)
            runs = [report.expect(method, measure(over_seeds, *given, flag, limits=once)) for flag in (True, False)]
            recalls = [
                run.facts.get(name, 0) / workload.expected["frequent"] for run in runs for name in ("mean", "least")
            ]
            report.row(workload.name, method, *(f"{recall:.4f}" for recall in recalls))
            worst.append(recalls[1])
    print()
    report.goal("worst recall by bands", min(worst), 0.95)
