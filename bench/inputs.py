"""The ways in and out: files, long frames, a wide catalogue, and rules."""

import tempfile
from pathlib import Path
from typing import Any

from bench import miners
from bench.harness import Case, Limits, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload, read_lists, write_fimi


def _n_rows(data: Any) -> dict[str, int]:
    return {"rows": len(data)}


def fimi_text(path: str, is_ours: bool) -> Case:
    import lshfim

    read = lshfim.read if is_ours else read_lists
    return lambda: read(path), _n_rows


def long_frame(with_strings: bool, is_ours: bool) -> Case:
    import numpy as np
    import pandas as pd

    import lshfim

    random = np.random.default_rng(0)
    items = random.integers(20_000, size=10**7)
    names = pd.Series([f"item {i}" for i in range(20_000)])
    frame = pd.DataFrame(
        {"order": random.integers(10**6, size=10**7), "sku": names.array[items] if with_strings else items}
    )
    if is_ours:
        return lambda: lshfim.Transactions.from_long(frame, "order", "sku"), _n_rows
    return lambda: frame.groupby("order", sort=False)["sku"].apply(list).tolist(), _n_rows


def wide_catalogue(path: str) -> Case:
    import lshfim

    return lambda: lshfim.mine(path, min_count=100), miners.lshfim_facts


def rules_from(library: str) -> Case:
    """Each library makes rules from its own form of the same itemsets, and ends with a pandas frame."""
    from mlxtend.frequent_patterns import association_rules

    import lshfim

    itemsets = lshfim.mine(lshfim.datasets.survey(), 0.049)
    frame = itemsets.to_pandas()
    threshold = 0.300001  # off any ratio of counts, where mlxtend's rounding would change the number of rules
    return {
        "columns": lambda: itemsets.rules(threshold),
        "lshfim": lambda: itemsets.rules(threshold).to_pandas(),
        "compat": lambda: lshfim.compat.association_rules(frame, min_threshold=threshold),
        "mlxtend": lambda: association_rules(frame, min_threshold=threshold),
    }[library], _n_rows


def inputs(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Reading FIMI text and long frames, and mining a wide catalogue."""
    from lshfim import datasets

    report.table("Ways in (ms)", ["input", "lshfim", "plain Python or pandas", "times"])
    leads: dict[str, list[float]] = {"FIMI text": [], "long frame": []}

    def row(kind: str, name: str, case: Any, argument: Any) -> None:
        ours, theirs = (measure(case, argument, is_ours, limits=limits) for is_ours in (True, False))
        report.expect(name, ours, rows=theirs.facts.get("rows", -1))
        leads[kind].append(theirs.seconds / ours.seconds)
        report.row(f"{kind}, {name}", milliseconds(ours), milliseconds(theirs), f"{leads[kind][-1]:.1f}")

    with tempfile.TemporaryDirectory() as folder:
        for path in dict.fromkeys(workload.path for workload in workloads):
            name = Path(path).name.partition(".")[0]
            row("FIMI text", name, fimi_text, write_fimi(read_lists(path), Path(folder, "plain.dat")))
        row("long frame", "10 million rows, int items", long_frame, False)
        row("long frame", "10 million rows, str items", long_frame, True)
        catalogue = datasets.quest(2_700_000, n_items=350_000, n_patterns=100_000)
        wide = report.expect(
            "catalogue", measure(wide_catalogue, write_fimi(catalogue, Path(folder, "wide.dat")), limits=limits)
        )
    print()
    for kind, values in leads.items():
        report.goal(f"{kind}, least", min(values), 5)
    report.goal(
        f"peak GB for 2.7 million baskets over 350,000 items, in {wide.seconds:.1f} s", wide.peak_mb / 1024, at_most=1.5
    )


def rules(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Over a million rules, against mlxtend's association_rules."""
    report.table("Rules", ["made by", "rules", "ms", "times mlxtend"])
    names = {
        "mlxtend": "mlxtend",
        "compat": "`lshfim.compat`",
        "lshfim": "`rules().to_pandas()`",
        "columns": "`rules()`",
    }
    runs = {library: measure(rules_from, library, limits=limits) for library in names}
    for library, run in runs.items():
        report.expect(library, run, library != "mlxtend", rows=runs["mlxtend"].facts.get("rows", -1))
        report.row(
            names[library],
            f"{run.facts.get('rows', 0):,}",
            milliseconds(run),
            f"{runs['mlxtend'].seconds / run.seconds:.1f}",
        )
    print()
    report.goal("`rules()` over mlxtend", runs["mlxtend"].seconds / runs["columns"].seconds, 20)
    report.goal("through to pandas", runs["mlxtend"].seconds / runs["lshfim"].seconds, 20)
