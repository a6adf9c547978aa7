"""How soon Ctrl-C is heard in each phase, and how soon a hopeless job is refused."""

import contextlib
import io
import itertools
import signal
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bench.harness import Case, Limits, measure
from bench.report import Report, milliseconds
from bench.suites import LEVEL_METHODS
from bench.workloads import Workload

PHASES = [
    "eclat, sparse", "eclat, dense", "closed", "maximal", "generators", "top_k", *LEVEL_METHODS, "memory_limit",
    "lists of ints", "lists of strings", "one-hot", "long frame", "FIMI file", "CSV file",
    "to_dict", "sorted", "write", "rules",
]  # fmt: skip


def _job(phase: str) -> Callable[[], Any]:
    import numpy as np
    import pandas as pd

    import lshfim
    from lshfim import datasets

    if phase in ("to_dict", "sorted", "write", "rules"):
        result = lshfim.mine([range(22 if phase != "rules" else 14)], 1)
        actions = {
            "sorted": lambda: result.sorted(["size", "items"]),
            "write": lambda: result.write(io.BytesIO(), "csv"),
        }
        return actions.get(phase) or getattr(result, phase)
    if phase in ("eclat, dense", "closed", "maximal", "generators", "top_k"):
        dense = datasets.survey(200_000)
        options = {"eclat, dense": {}, "top_k": {"top_k": 10**6}}.get(phase, {"target": phase})
        return lambda: lshfim.mine(dense, 0.02, **options)
    data = datasets.quest(2_000_000)
    if phase in ("eclat, sparse", "memory_limit", *LEVEL_METHODS):
        options = {"eclat, sparse": {}, "memory_limit": {"memory_limit": "256M"}}.get(phase, {"method": phase})
        return lambda: lshfim.mine(data, 0.005, **options)
    if phase == "one-hot":
        cells = np.random.default_rng(0).integers(0, 2, (10**6, 100), np.uint8)
        return lambda: lshfim.Transactions(cells)
    if phase == "long frame":
        frame = pd.DataFrame(np.random.default_rng(0).integers(10**6, size=(10**7, 2)), columns=["order", "sku"])
        return lambda: lshfim.Transactions.from_long(frame)
    if phase.startswith("lists"):
        rows = list(data) if phase.endswith("ints") else [tuple(map(str, row)) for row in data]
        return lambda: lshfim.Transactions(rows)
    text = "".join((" " if phase == "FIMI file" else ",").join(map(str, row)) + "\n" for row in data).encode()
    return lambda: lshfim.read(io.BytesIO(text))


def deafness(phase: str) -> Case:
    """Signals come every 10 ms through a whole run. The longest time without their handler running is the answer."""
    job, heard = _job(phase), []

    def work() -> Any:
        signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
        signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
        heard.append(time.perf_counter())
        result = job()
        heard.append(time.perf_counter())
        signal.setitimer(signal.ITIMER_REAL, 0)
        return result

    return work, lambda _: {"longest": max(b - a for a, b in itertools.pairwise(heard))}


def refusal(method: str) -> Case:
    import lshfim

    twice = [range(50)] * 2

    def work() -> bool:
        with contextlib.suppress(lshfim.LimitError):
            if method == "rules":
                lshfim.mine(twice, min_count=2, target="closed").rules()
            else:
                lshfim.mine(twice, min_count=2, method=method)
            return False
        return True

    return work, lambda is_refused: {"refused": int(is_refused)}


def latency(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Ctrl-C in each phase, and the refusal of a 50-item basket given twice."""
    once = replace(limits, repeats=1)
    report.table("Ctrl-C (ms)", ["phase", "whole run", "longest wait"])
    waits = []
    for phase in PHASES:
        run = report.expect(phase, measure(deafness, phase, limits=once))
        waits.append(run.facts.get("longest", float("inf")))
        report.row(phase, milliseconds(run), f"{waits[-1] * 1e3:,.0f}")
    refusals = [
        report.expect(method, measure(refusal, method, limits=replace(once, gigabytes=4)), refused=1).seconds
        for method in ("eclat", *LEVEL_METHODS, "rules")
    ]
    print()
    report.goal("longest wait in seconds", max(waits), at_most=0.5)
    report.goal("seconds to refuse the itemsets under a 4 GB cap, most", max(refusals[:-1]), at_most=5)
    report.goal("seconds to refuse the rules under a 4 GB cap", refusals[-1], at_most=5)
