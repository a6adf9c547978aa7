"""Similar pairs on wide data: each method, where hashing starts to pay, and other libraries."""

import re
import subprocess
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from bench.harness import Case, Limits, Measurement, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload

_UNHASHED = "auto, never hashing"
_METHODS = ("auto", "direct", _UNHASHED, "covering", "hamming", "minhash")
_EXACT = _METHODS[:4]
_CROSSING_METHODS = ("direct", _UNHASHED, "covering", "hamming")
_CROSSING_ITEMS = (100, 300, 1000, 3000, 10_000, 30_000, 100_000, 358_499)
# On liver: the method, the threshold, and how many times as fast as `direct` it is to be.
_LEADS = (("covering", 0.95, 5), ("covering", 0.9, 5), ("hamming", 0.9, 8), ("hamming", 0.8, 3))
_SPARE_MB = 100
_TEXT_SIMILARITY = 0.8


def _of(path: str) -> Any:
    return "transactions" if Path(path).stem == "wordnet" else "items"


def pairs(path: str, least: float, method: str, n_jobs: int, n_items: int | None = None) -> Case:
    """With `n_items`, it takes so many items at random."""
    import numpy as np
    import scipy.sparse

    import lshfim
    from lshfim._kernels.base import replace_costs

    matrix = scipy.sparse.load_npz(path)
    if n_items:
        matrix = matrix[:, np.sort(np.random.default_rng(0).permutation(matrix.shape[1])[:n_items])]
    data, data_mb = lshfim.Transactions(matrix), min(4 * matrix.nnz, np.prod(matrix.shape) / 8) / 2**20
    if method == _UNHASHED:
        replace_costs(table_key=1e18)
    options: dict[str, Any] = {"of": _of(path), "method": method.partition(",")[0], "min_count": 5, "n_jobs": n_jobs}

    def facts(found: Any) -> dict[str, Any]:
        allowed_mb = 4 * data_mb + 24 * len(found) / 2**20 + _SPARE_MB
        return {"pairs": len(found), "count_sum": int(found.counts.sum()), "allowed_mb": allowed_mb}

    return lambda: lshfim.mine_similar(data, least, **options), facts


def strong_pairs(path: str, method: str) -> Case:
    """The pairs at an all-confidence of 0.9, by a method of `mine`, or else by "direct"."""
    import scipy.sparse

    import lshfim

    data: Any = lshfim.Transactions(scipy.sparse.load_npz(path))
    options: dict[str, Any] = {"min_count": 5, "method": method, "n_jobs": 1}
    if method == "direct":
        return lambda: lshfim.mine_similar(data, 0.9, measure="all_confidence", **options), lambda found: {
            "pairs": len(found)
        }
    return (
        lambda: lshfim.mine(data, min_all_confidence=0.9, max_len=2, **options),
        lambda found: {"pairs": len(found.filter(min_len=2))},
    )


def from_lists(path: str, library: str) -> Case:
    """The peers list candidates, and are not charged for checking them. Each has its own documented settings."""
    import scipy.sparse

    import lshfim

    rows = scipy.sparse.load_npz(path).tolil().rows
    texts = [[f"word{item}" for item in row] for row in rows if len(row) >= 5]

    def recall(partners: list[list[int]]) -> dict[str, float]:
        true = lshfim.mine_similar(texts, _TEXT_SIMILARITY, of="transactions", method="direct")
        return {"recall": sum(pair.second in partners[pair.first] for pair in true) / len(true)}

    def by_datasketch() -> list[list[int]]:
        sketches, index = datasketch.MinHash.bulk(encoded), datasketch.MinHashLSH(_TEXT_SIMILARITY)
        with index.insertion_session() as session:
            for key, sketch in enumerate(sketches):
                session.insert(key, sketch, check_duplication=False)
        return [index.query(sketch) for sketch in sketches]

    def by_rensa() -> Any:
        sketches = rensa.RMinHash.from_token_sets(texts, 128, 42)
        index = rensa.RMinHashLSH(_TEXT_SIMILARITY, 128, int(library.split()[1]))
        index.insert_many(sketches)
        return index.query_all(sketches)

    def listed(found: Any) -> dict[str, float]:
        partners: list[list[int]] = [[] for _ in texts]
        for pair in found:
            partners[pair.first].append(pair.second)
        return recall(partners)

    if library == "datasketch":
        import datasketch

        encoded = [[word.encode() for word in text] for text in texts]
        return by_datasketch, recall
    if library.startswith("rensa"):
        import rensa

        return by_rensa, recall
    return lambda: lshfim.mine_similar(texts, _TEXT_SIMILARITY, of="transactions"), listed


def _prototype(workload: Workload) -> dict[str, float]:
    """The seconds, with their set-up, of each exact way of the program `joins`, if that lies beside the data."""
    program, least = Path(workload.path).with_name("joins"), Fraction(str(workload.min_support))
    seconds = {}
    for way in ("p" if _of(workload.path) == "transactions" else "tc") if program.exists() else ():
        command = [program, Path(workload.path).with_suffix(".sets"), *map(str, least.as_integer_ratio()), way]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        seconds[way] = sum(map(float, re.findall(r"([\d.]+) s\b", output)))
    return seconds


def _each_method(workloads: list[Workload], limits: Limits, report: Report) -> None:
    report.table(
        "Similar pairs on one thread (ms)", ["data", "pairs", *_METHODS, "recall", "auto, two threads", "added MB"]
    )
    goals: list[tuple[str, float, float]] = []
    memory = []
    for workload in workloads:
        answer = {"pairs": workload.expected["frequent"], "count_sum": workload.expected["count_sum"]}
        runs: dict[str, Measurement] = {}
        for method, n_jobs in [*((method, 1) for method in _METHODS), ("auto", 2)]:
            run = measure(pairs, workload.path, workload.min_support, method, n_jobs, limits=limits)
            runs[method if n_jobs == 1 else "threads"] = run
            report.expect(f"{workload.name} {method}", run, **answer if method in _EXACT else {})
            memory.append(run.added_mb / run.facts.get("allowed_mb", 1))
        recalls = ", ".join(f"{runs[name].facts.get('pairs', 0) / answer['pairs']:.4f}" for name in _METHODS[4:])
        added = f"{max(run.added_mb for run in runs.values()):.0f}"
        times = [milliseconds(runs[method]) for method in _METHODS]
        report.row(workload.name, f"{answer['pairs']:,}", *times, recalls, milliseconds(runs["threads"]), added)
        direct, is_liver = runs["direct"].seconds, workload.data_name == "liver"
        for method, least, lead in _LEADS:
            if is_liver and least == workload.min_support:
                goals.append((f"{workload.name}: {method}, times direct", direct / runs[method].seconds, lead))
        if theirs := _prototype(workload):
            goals.append(
                (f"{workload.name}: auto, times the prototype", min(theirs.values()) / runs["auto"].seconds, 1)
            )
            if is_liver:
                goals.append((f"{workload.name}: direct, times the prototype's tiles", theirs["t"] / direct, 1))
    print()
    for goal in goals:
        report.goal(*goal)
    report.goal(f"added memory over 4 x the data + the result + {_SPARE_MB} MB, most", max(memory), at_most=1)


def _in_mine(path: str, limits: Limits, report: Report) -> None:
    report.table("liver's pairs at an all-confidence of 0.9, on one thread", ["method", "ms", "pairs"])
    runs = {"direct": measure(strong_pairs, path, "direct", limits=limits)}
    for method in ("auto", "covering", "hamming", "minhash"):
        answer = runs["direct"].facts if method in _EXACT else {}
        runs[method] = report.expect(method, measure(strong_pairs, path, method, limits=limits), **answer)
    for method, run in runs.items():
        name = "mine_similar, direct" if method == "direct" else f"mine, {method}"
        report.row(name, milliseconds(run), f"{run.facts.get('pairs', 0):,}")
    print()
    report.goal("mine's time over direct's", runs["auto"].seconds / runs["direct"].seconds, at_most=3)


def _beside_peers(path: str, limits: Limits, report: Report) -> None:
    report.table(f"wordnet at {_TEXT_SIMILARITY}, from lists of words", ["library", "ms", "times", "recall"])
    runs = {
        name: measure(from_lists, path, name, limits=limits)
        for name in ("lshfim", "datasketch", "rensa, 8 bands", "rensa, 16 bands")
    }
    ours = report.expect("wordnet from lists", runs["lshfim"], recall=1).seconds
    for name, run in runs.items():
        report.row(name, milliseconds(run), f"{run.seconds / ours:.1f}", f"{run.facts.get('recall', 0):.3f}")
    print()
    report.goal("times datasketch", runs["datasketch"].seconds / ours, 20)
    report.goal("times the faster rensa", min(run.seconds for name, run in runs.items() if "rensa" in name) / ours, 2)


def similar(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Similar pairs on wide data: each method, `mine`, and datasketch and rensa."""
    paths = {workload.data_name: workload.path for workload in workloads}
    _each_method(workloads, limits, report)
    if "liver" in paths:
        _in_mine(paths["liver"], limits, report)
    if "wordnet" in paths:
        _beside_peers(paths["wordnet"], limits, report)


def crossing(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The time for similar pairs against the number of items, on liver."""
    for workload in (each for each in workloads if each.data_name == "liver" and each.min_support in (0.9, 0.8)):
        report.table(f"{workload.name}, on one thread (ms)", ["items", *_CROSSING_METHODS])
        seconds = report.figures.setdefault("crossing", {}).setdefault(workload.min_support, {})
        for n_items in _CROSSING_ITEMS:
            arguments = [(workload.path, workload.min_support, method, 1, n_items) for method in _CROSSING_METHODS]
            runs = [measure(pairs, *each, limits=replace(limits, repeats=25)) for each in arguments]
            for method, run in zip(_CROSSING_METHODS, runs, strict=True):
                report.expect(f"{n_items} items, {method}", run, **runs[0].facts if method in _EXACT else {})
                seconds.setdefault(method, {})[n_items] = run.seconds
            report.row(f"{n_items:,}", *map(milliseconds, runs))
