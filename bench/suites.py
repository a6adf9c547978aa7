"""The suites that run a list of workloads beside the peers."""

from bench import miners
from bench.harness import Limits, Measurement, measure
from bench.report import Report, fastest, geometric_mean, milliseconds
from bench.workloads import Workload


def _speed_runs(workload: Workload, limits: Limits, report: Report) -> dict[str, Measurement]:
    given = workload.path, workload.min_count
    runs = {
        "lshfim": measure(miners.lshfim_from_lists, *given, {}, limits=limits),
        "tuples": measure(miners.lshfim_from_lists, *given, {"n_jobs": 1}, True, limits=limits),
    }
    from lshfim._kernels.simd import usable_paths

    if "avx2" in usable_paths():
        runs["avx2"] = measure(miners.lshfim_from_lists, *given, {}, limits=limits, env={"LSHFIM_SIMD": "avx2"})
    ours = set(runs)
    for algorithm in ("eclat", "fpgrowth"):
        runs[f"pyfim {algorithm}"] = measure(miners.pyfim, *given, algorithm, limits=limits)
        runs[f"rusket {algorithm}"] = fastest(
            measure(miners.on_frame, *given, "rusket", algorithm, {"sparse": sparse}, limits=limits)
            for sparse in (False, True)
        )
    runs["mlxtend"] = measure(miners.on_frame, *given, miners.MLXTEND, "fpgrowth", {}, limits=limits)
    for name, run in runs.items():
        report.expect(f"{name} on {workload.name}", run, name in ours, **workload.answer)
    runs["counting"] = fastest(
        measure(miners.pyfim, *given, algorithm, "frequent", True, limits=limits) for algorithm in ("eclat", "fpgrowth")
    )
    return runs


def speed(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The default method, from Python lists, against pyfim and rusket."""
    peers = ["pyfim eclat", "pyfim fpgrowth", "rusket eclat", "rusket fpgrowth"]
    report.table(
        "The default method (ms)",
        ["workload", "itemsets", "lshfim", *peers, "times the fastest", "mlxtend fpgrowth", "pyfim, no output"],
    )
    all_runs, leads = {}, []
    for workload in workloads:
        runs = all_runs[workload.name] = _speed_runs(workload, limits, report)
        runs["best"] = fastest(runs[name] for name in peers)
        leads.append(runs["best"].seconds / runs["lshfim"].seconds)
        report.row(
            workload.name, f"{workload.expected['frequent']:,}",
            *(milliseconds(runs[name]) for name in ["lshfim", *peers]),
            f"{leads[-1]:.1f}", milliseconds(runs["mlxtend"]), milliseconds(runs["counting"]),
        )  # fmt: skip
    report.table(
        "One thread through to tuples, and memory",
        [
            "workload",
            "lshfim ms",
            "times pyfim",
            "lshfim added MB",
            "pyfim added MB",
            "lshfim peak MB",
            "pyfim peak MB",
        ],
    )
    to_tuples, added, peaks = [], [], []
    for name, runs in all_runs.items():
        ours, pyfims = runs["lshfim"], [runs[peer] for peer in peers[:2] if not runs[peer].failure] or [Measurement()]
        leanest = min(pyfims, key=lambda run: run.added_mb)
        to_tuples.append(fastest(pyfims).seconds / runs["tuples"].seconds)
        added.append(ours.added_mb / leanest.added_mb)
        peaks.append(ours.peak_mb / leanest.peak_mb)
        sizes = (ours.added_mb, leanest.added_mb, ours.peak_mb, leanest.peak_mb)
        report.row(name, milliseconds(runs["tuples"]), f"{to_tuples[-1]:.1f}", *(f"{size:,.0f}" for size in sizes))
    print()
    report.goal("over the fastest peer, geometric mean", geometric_mean(leads), 12)
    report.goal("over the fastest peer, least", min(leads), 5)
    report.goal("one thread to tuples over pyfim, geometric mean", geometric_mean(to_tuples), 1.5)
    report.goal("added memory as a share of pyfim's, most", max(added), at_most=1)
    report.goal("peak of the process, with NumPy's import, as a share of pyfim's, most", max(peaks), at_most=1)
    if avx2 := [runs["best"].seconds / runs["avx2"].seconds for runs in all_runs.values() if "avx2" in runs]:
        report.goal("with LSHFIM_SIMD=avx2 over the fastest peer, least", min(avx2), 1)
    report.figures["speed"] = {
        name: {
            "lshfim": runs["lshfim"].seconds,
            "pyfim": fastest(runs[peer] for peer in peers[:2]).seconds,
            "rusket": fastest(runs[peer] for peer in peers[2:]).seconds,
            "mlxtend": runs["mlxtend"].seconds,
        }
        for name, runs in all_runs.items()
    }


def targets(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Closed and maximal itemsets against the best of pyfim's eclat and fpgrowth."""
    columns = ["workload", "frequent", "closed", "pyfim", "times", "maximal", "pyfim", "times"]
    report.table("Closed and maximal (ms)", columns)
    ratios: dict[str, list[float]] = {"closed": [], "maximal": []}
    over_frequent = []
    for workload in workloads:
        given = workload.path, workload.min_count
        frequent = measure(miners.lshfim_from_lists, *given, {}, limits=limits)
        cells = [milliseconds(report.expect(workload.name, frequent, **workload.answer))]
        for target in ratios:
            who, n = f"{target} on {workload.name}", workload.expected[target]
            ours = report.expect(
                who, measure(miners.lshfim_from_lists, *given, {"target": target}, limits=limits), itemsets=n
            )
            peer = fastest(measure(miners.pyfim, *given, name, target, limits=limits) for name in ("eclat", "fpgrowth"))
            ratios[target].append(report.expect(f"pyfim {who}", peer, is_ours=False, itemsets=n).seconds / ours.seconds)
            cells += [milliseconds(ours), milliseconds(peer), f"{ratios[target][-1]:.1f}"]
            over_frequent += [ours.seconds / frequent.seconds] * workload.is_sparse
        report.row(workload.name, *cells)
    print()
    for target, values in ratios.items():
        report.goal(f"{target} over pyfim, geometric mean", geometric_mean(values), 2)
        report.goal(f"{target} over pyfim, least", min(values), 1)
    if over_frequent:
        report.goal(
            "time as a share of that for frequent itemsets of sparse data, most", max(over_frequent), at_most=1.3
        )


def shapes(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Wide, long-rowed and short-and-wide data from Python lists, against pyfim counting with no output."""
    report.table("Other shapes of data (ms)", ["workload", "itemsets", "lshfim", "pyfim, no output", "times"])
    leads = []
    for workload in workloads:
        ((target, n),) = workload.expected.items()
        given, name = (workload.path, workload.min_count), f"{workload.name}, {target}"
        if workload.max_len:
            name += f", up to {workload.max_len} items"
        ours = measure(miners.lshfim_from_lists, *given, {"target": target, "max_len": workload.max_len}, limits=limits)
        is_short_and_wide = target == "closed" and ours.facts.get("rows", 0) < 100
        algorithms = ["carpenter"] if is_short_and_wide else ["eclat", "fpgrowth"]
        peer = fastest(
            measure(miners.pyfim, *given, each, target, True, workload.max_len, limits=limits) for each in algorithms
        )
        report.expect(f"pyfim on {name}", peer, is_ours=False, itemsets=n)
        leads.append(peer.seconds / report.expect(name, ours, itemsets=n).seconds)
        report.row(name, f"{n:,}", milliseconds(ours), milliseconds(peer), f"{leads[-1]:.1f}")
    print()
    report.goal("over pyfim, geometric mean", geometric_mean(leads), 15)
    report.goal("over pyfim, least", min(leads), 6)
