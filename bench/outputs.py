"""The ways out: from file to file beside LCM, batches, and rules as CSV."""

import importlib.util
import itertools
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bench.harness import Case, Limits, Measurement, measure
from bench.report import Report, geometric_mean, milliseconds
from bench.workloads import Workload, by_name, read_lists, write_fimi

_LCM_TYPES = {"frequent": "Ff_", "closed": "Cf_", "maximal": "Mf_"}  # with counts, and silent
_SHORT_ROWS, _SHORT_COUNTS = 5000, (1, 5, 50)


def _memory_backed() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(dir="/dev/shm" if os.path.isdir("/dev/shm") else None)


def _into_new_files(folder: str, write: Callable[[str], object]) -> Callable[[], str]:
    """A new path for each run, so that none pays for freeing the file of the one before."""
    paths = (os.path.join(folder, f"{number}.out") for number in itertools.count())

    def work() -> str:
        write(path := next(paths))
        return path

    return work


def _fimi_facts(path: str) -> dict[str, int]:
    """The digest covers every itemset and its count, in any order. LCM also writes the empty set."""
    n_sets = digest = 0
    with open(path) as file:
        for items, _, count in (line.partition("(") for line in file):
            if items.strip():
                n_sets, digest = n_sets + 1, digest + hash((frozenset(map(int, items.split())), int(count[:-2])))
    return {"itemsets": n_sets, "digest": digest % 2**50}


def file_to_file(path: str, min_count: int, target: str, is_ours: bool, folder: str) -> Case:
    if not is_ours:
        from nysol.take.extcore import lcm

        return _into_new_files(
            folder, lambda out: lcm(type=_LCM_TYPES[target], sup=min_count, i=path, o=out)
        ), _fimi_facts
    import lshfim

    def write(out: str) -> None:
        lshfim.mine(path, min_count=min_count, target=target).write(out, "fimi")

    return _into_new_files(folder, write), _fimi_facts


def _beside_lcm(
    name: str, path: str, min_count: int, expected: dict[str, int], limits: Limits, report: Report
) -> list[tuple[Measurement, Measurement, str]]:
    """One row of the table, for the targets that are expected. Where the number is -1, LCM's is."""
    cells, pairs = [], []
    for target in _LCM_TYPES:
        if target not in expected:
            cells += [""] * 3
            continue
        runs = []
        for is_ours in (True, False):
            with _memory_backed() as out:
                runs.append(measure(file_to_file, path, min_count, target, is_ours, out, limits=limits))
        (ours, lcm), who = runs, f"{target} on {name}"
        n_sets = lcm.facts.get("itemsets", -1) if expected[target] < 0 else expected[target]
        report.expect(f"LCM {who}", lcm, is_ours=False, itemsets=n_sets)
        report.expect(who, ours, itemsets=n_sets, digest=lcm.facts.get("digest", -1))
        pairs.append((ours, lcm, who))
        cells += [milliseconds(ours), milliseconds(lcm), f"{lcm.seconds / ours.seconds:.1f}"]
    report.row(name, *cells)
    return pairs


def files(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """From FIMI file to FIMI file in a memory-backed folder, against Uno's LCM."""
    if importlib.util.find_spec("nysol") is None:
        print("- left out: LCM is not installed. bench/README.md says how to get it.")
        return
    report.table("From file to file (ms)", ["workload", *(name for t in _LCM_TYPES for name in (t, "LCM", "times"))])
    whole, short = [], []
    with _memory_backed() as folder:
        for workload in workloads:
            path = write_fimi(read_lists(workload.path), Path(folder, "input.dat"))
            whole += _beside_lcm(workload.name, path, workload.min_count, workload.expected, limits, report)
        for name, source in by_name([workload for workload in workloads if workload.is_sparse]).items():
            path = write_fimi(read_lists(source)[:_SHORT_ROWS], Path(folder, "input.dat"))
            for count in _SHORT_COUNTS:  # at a count of 1, each row has countless frequent itemsets
                expected = {target: -1 for target in _LCM_TYPES if count > 1 or target != "frequent"}
                short += _beside_lcm(f"{_SHORT_ROWS:,} rows of {name}, {count}", path, count, expected, limits, report)
    largest = max((ours.added_mb, lcm.added_mb, who) for ours, lcm, who in whole)
    print("\n- most memory added: {:,.0f} MB beside LCM's {:,.0f}, for {}".format(*largest))
    leads = [lcm.seconds / ours.seconds for ours, lcm, _ in whole + short]
    report.goal("over LCM on whole files, geometric mean", geometric_mean(leads[: len(whole)]), 8)
    report.goal("over LCM, least", min(leads), 2.5)


def in_batches(path: str, min_count: int) -> Case:
    import lshfim

    return lambda: sum(map(len, lshfim.mine_batches(path, min_count=min_count))), lambda n: {"itemsets": n}


def batches(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """A huge result through mine_batches."""
    report.table("Batches", ["workload", "itemsets", "ms", "peak MB"])
    peaks = []
    for workload in workloads:
        run, n = measure(in_batches, workload.path, workload.min_count, limits=limits), workload.expected["frequent"]
        peaks.append(report.expect(workload.name, run, itemsets=n).peak_mb)
        report.row(workload.name, f"{n:,}", milliseconds(run), f"{run.peak_mb:,.0f}")
    print()
    report.goal("peak MB, most", max(peaks), at_most=400)


def rules_to_csv(is_ours: bool, folder: str) -> Case:
    """polars starts from a finished frame, in which each side is already the text of its list."""
    import polars as pl

    import lshfim

    rules = lshfim.mine(lshfim.datasets.survey(), 0.049).rules(0.3)
    as_text = "[" + pl.col("antecedents", "consequents").cast(pl.List(pl.String)).list.join(",") + "]"
    frame = rules.to_polars().with_columns(as_text.name.keep())

    def check(path: str) -> dict[str, Any]:
        return {"rules": len(rules), "is_right": pl.read_csv(path, schema=frame.schema).equals(frame)}

    return _into_new_files(folder, (lambda out: rules.write(out, "csv")) if is_ours else frame.write_csv), check


def writing(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Over a million rules to CSV, against polars."""
    report.table("Rules to CSV", ["written by", "rules", "ms"])
    runs = {}
    for name in ("lshfim", "polars"):
        with _memory_backed() as folder:
            run = runs[name] = measure(rules_to_csv, name == "lshfim", folder, limits=limits)
        report.expect(name, run, name == "lshfim", is_right=True)
        report.row(name, f"{run.facts.get('rules', 0):,}", milliseconds(run))
    print()
    report.goal("over polars", runs["polars"].seconds / runs["lshfim"].seconds, 1)
