"""Segments: beside a NumPy prototype, pysubgroup and sliceline; on more rows; and on wide tables."""

import json
import runpy
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

from bench.harness import Case, Limits, Measurement, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload

_EDGES = {
    "month": [2, 4, 6, 8, 10, 12], "hour": [7, 9, 11, 13, 15, 17, 19], "distance": [300, 500, 750, 1000, 1400, 2200],
    "temp": [35, 45, 55, 65, 72, 80], "humid": [35, 45, 55, 65, 75, 85], "wind_speed": [5, 10, 15, 20],
    "precip": [0.01, 0.05], "pressure": [1010, 1015, 1020, 1025], "visib": [1, 3, 10],
}  # fmt: skip
_LATE = "arr_delay > 60"
_BEST_SIZE = 58_971  # with those edges, for the flags and for the minutes
_PEERS = {"pysubgroup": "pysubgroup==0.9.0", "sliceline": "sliceline[optimized]==0.3.0"}
_PEER_SECONDS = 480
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
_WIDE_ROWS, _WIDE_COLUMNS = 100_000, 100


def _facts(segments: Any) -> dict[str, Any]:
    return {"n": len(segments), "size": int(segments[0].size) if len(segments) else 0}


def ours(path: str, target: str, options: dict[str, Any], copies: int = 1) -> Case:
    """From a pandas frame, or with no copies, from the CSV file beside it."""
    import pandas as pd

    import lshfim

    table = pd.concat([pd.read_parquet(path)] * copies, ignore_index=True) if copies else Path(path).with_suffix(".csv")
    lshfim.mine_segments({"a": [1, 2], "b": [1, 2]}, "b")  # The import is not part of the job.
    cells = {"cells": len(table) * (table.shape[1] - 1)} if copies else {}
    return partial(lshfim.mine_segments, table, target, **options), lambda found: _facts(found) | cells


def prototype(path: str, target: str) -> Case:
    import pandas as pd

    frame, segments = pd.read_parquet(path), runpy.run_path(str(Path(path).with_name("segments.py")))["segments"]
    values, table = frame.eval(target), frame.drop(columns="arr_delay")
    return lambda: list(segments(table, values, _EDGES, top_k=1)), lambda found: {"size": found[0][2]}


def wide(kind: str, n_faults: int, n_jobs: int) -> Case:
    """Noise, and some faults that are each on two columns."""
    import numpy as np
    import pandas as pd

    import lshfim

    random, columns, flags = np.random.default_rng(0), {}, []
    for i in range(_WIDE_COLUMNS):
        if kind == "numbers" or (kind == "half of each" and i % 2):
            columns[f"x{i}"] = random.normal(size=_WIDE_ROWS)
            flags.append(columns[f"x{i}"] >= 0.7)  # Larger faults would cover each other.
        else:
            codes = random.integers(0, 2 + i % 11, _WIDE_ROWS)
            columns[f"x{i}"] = np.char.add("v", codes.astype(str))
            flags.append(codes == 0)
    target = random.normal(size=_WIDE_ROWS) + sum(0.5 * (flags[2 * i] & flags[2 * i + 1]) for i in range(n_faults))
    return partial(lshfim.mine_segments, pd.DataFrame(columns), target, n_jobs=n_jobs), _facts


def _peer(name: str, path: str, target: str, depth: int) -> Measurement:
    """Each peer gets an environment of its own, since pysubgroup needs an old NumPy."""
    python = Path("build", "peers", name, "bin", "python")
    try:
        if not python.exists():
            subprocess.run([sys.executable, "-m", "venv", python.parent.parent], check=True)
        install = [python, "-m", "pip", "install", "-q", _PEERS[name], "pandas"]
        subprocess.run(install, check=True, capture_output=True)
        command = [
            python,
            Path(__file__).with_name("segment_peers.py"),
            name,
            Path(path).with_suffix(".csv"),
            target,
            str(depth),
            json.dumps(_EDGES),
        ]
        done = subprocess.run(command, check=True, capture_output=True, timeout=_PEER_SECONDS, env=_ONE_THREAD)
    except subprocess.TimeoutExpired:
        return Measurement(_PEER_SECONDS, failure=f"over {_PEER_SECONDS} s")
    except subprocess.CalledProcessError as error:
        last_line = ((error.stderr or b"").decode().strip().splitlines() or ["failed"])[-1]
        return Measurement(failure=last_line.rpartition("MemoryError: ")[2].partition(" for an array")[0][:120])
    return Measurement(**json.loads(done.stdout.splitlines()[-1]))


def _flights(path: str, limits: Limits, report: Report) -> None:
    def timed(target: str, copies: int = 1, **options: Any) -> Measurement:
        run = measure(ours, path, target, {"bins": _EDGES, "n_jobs": 1} | options, copies, limits=limits)
        expected = {} if "bins" in options else {"size": _BEST_SIZE * max(copies, 1)}
        return report.expect(f"{target}, {options}, {copies} copies", run, n=10, **expected)

    targets = (_LATE, "arr_delay")
    runs = {
        "ten segments": [timed(target) for target in targets],
        "ten segments, two threads": [timed(target, n_jobs=2) for target in targets],
        "ten segments, default cuts": [timed(target, bins=8) for target in targets],
        "ten segments, from CSV": [timed(target, 0) for target in targets],
        "ten segments, ten times the rows": [timed(target, 10) for target in targets],
        "top ten": [timed(target, distinct=False) for target in targets],
    }
    if Path(path).with_name("segments.py").exists():
        found = [measure(prototype, path, target, limits=limits, env=_ONE_THREAD) for target in targets]
        runs["one segment, prototype"] = [report.expect("prototype", run, False, size=_BEST_SIZE) for run in found]
    runs |= {f"top ten, {name}": [_peer(name, path, target, 3) for target in targets] for name in _PEERS}
    runs["top ten of two conditions"] = [timed(target, distinct=False, max_conditions=2) for target in targets]
    runs["the same, sliceline"] = [_peer("sliceline", path, target, 2) for target in targets]
    report.table("Flights (ms)", ["job", *targets, "added MB"])
    for name, both in runs.items():
        report.row(name, *map(milliseconds, both), f"{max(run.added_mb for run in both):.0f}".replace("nan", ""))

    def ratios(name: str, other: str) -> list[float]:
        return [a.seconds / b.seconds for a, b in zip(runs[name], runs[other], strict=True)]

    print()
    if "one segment, prototype" in runs:
        worst = max(ratios("ten segments", "one segment, prototype"))
        report.goal("ten segments over the prototype's one, most", worst, at_most=1)
    report.goal("top ten, times pysubgroup, least", min(ratios("top ten, pysubgroup", "top ten")), 100)
    growth = max(ratios("ten segments, ten times the rows", "ten segments"))
    report.goal("ten times the rows, times as long, most", growth, at_most=12)
    for name in ("ten segments", "ten segments, ten times the rows"):
        room = 100 + 2 * runs[name][0].facts.get("cells", 0) / 2**20  # A coded cell takes one byte.
        report.goal(f"{name}, added MB", max(run.added_mb for run in runs[name]), at_most=round(room))


def segments(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Segments on flights, beside pysubgroup and sliceline, and on tables of 100 columns."""
    for workload in workloads:
        _flights(workload.path, limits, report)
    title = f"{_WIDE_COLUMNS} columns and {_WIDE_ROWS:,} rows, two threads (s)"
    report.table(title, ["columns", "noise", "one fault", "ten faults", "added MB"])
    once = Limits(max(limits.seconds, 600), limits.gigabytes, 1)
    for kind in ("categories", "half of each", "numbers"):
        runs = [report.expect(kind, measure(wide, kind, n, 2, limits=once), n=n) for n in (0, 1, 10)]
        times = (run.failure or f"{run.seconds:.1f}" for run in runs)
        report.row(kind, *times, f"{max(run.added_mb for run in runs):.0f}")
