"""How soon Ctrl-C is heard in each phase, and how soon a hopeless job is refused."""

import contextlib
import gc
import io
import itertools
import signal
import time
from dataclasses import replace
from functools import partial

from bench.conversions import CONVERSIONS, Job
from bench.filters import LEVEL_METHODS
from bench.harness import Case, Limits, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload

PHASES = [
    "eclat, sparse", "eclat, dense", "closed", "maximal", "generators", "top_k", *LEVEL_METHODS, "memory_limit",
    "best rules", "bundles", "similar bits", "similar lists", "many pairs", "links", "recommending",
    "segments",
    "lists of ints", "lists of strings", "one-hot", "long frame", "FIMI file", "CSV file",
    "to_dict", "sorted", "write", "rules", "assess", *CONVERSIONS,
]  # fmt: skip
_STOP_AT = 0.7  # of a whole run


def _job(phase: str) -> Job:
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
    if phase == "assess":
        dense = datasets.survey(200_000)
        return partial(lshfim.mine(dense, 0.05).assess, dense)
    if phase == "best rules":
        dense = datasets.survey(50_000)
        return lambda: lshfim.mine_rules(dense, max_antecedent_len=3)
    if phase in ("eclat, dense", "closed", "maximal", "generators", "top_k"):
        dense = datasets.survey(200_000)
        options = {"eclat, dense": {}, "top_k": {"top_k": 10**6}}.get(phase, {"target": phase})
        return lambda: lshfim.mine(dense, 0.02, **options)
    if phase == "similar bits":
        return partial(lshfim.mine_similar, datasets.survey(300_000, n_questions=60), 0.8, of="transactions")
    if phase == "segments":
        cells = np.random.default_rng(0).random((2_000_000, 12))
        return partial(lshfim.mine_segments, cells, 0, alpha=None)
    if phase == "many pairs":
        return partial(lshfim.mine_similar, [range(6000)], 1)
    data = datasets.quest(2_000_000)
    if phase == "similar lists":
        return partial(lshfim.mine_similar, data, 0.9, of="transactions", min_count=12)
    if phase == "links":
        return partial(lshfim.Recommender, data)
    if phase == "recommending":
        return partial(lshfim.Recommender(data).recommend_many, data)
    if phase == "bundles":
        return lambda: lshfim.mine_bundles(data, top_k=None)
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


def _seconds_to_stop(job: Job, delay: float) -> float:
    """From a signal until KeyboardInterrupt reaches the caller, which includes freeing what was half built."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    due = time.perf_counter() + delay
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        result = job()
        signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        return time.perf_counter() - due
    seconds = time.perf_counter() - due + delay
    del result
    return _seconds_to_stop(job, _STOP_AT * min(seconds, delay))  # it ended before the signal


def deafness(phase: str) -> Case:
    """Signals come every 10 ms through a whole run, for the longest time without their handler running.

    Then a second run is interrupted late, when there is most to free.
    """
    job, heard, results = CONVERSIONS[phase]() if phase in CONVERSIONS else _job(phase), [], []

    def work() -> None:
        signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
        signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
        heard.append(time.perf_counter())
        results.append(job())
        gc.collect(0)  # the caller's next few objects would start it
        heard.append(time.perf_counter())
        signal.setitimer(signal.ITIMER_REAL, 0)

    def check(_: None) -> dict[str, float]:
        results.clear()
        return {
            "longest": max(b - a for a, b in itertools.pairwise(heard)),
            "to stop": _seconds_to_stop(job, _STOP_AT * (heard[-1] - heard[0])),
        }

    return work, check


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
    report.table("Ctrl-C (ms)", ["phase", "whole run", "longest wait", "until KeyboardInterrupt"])
    waits = []
    for phase in PHASES:
        run = report.expect(phase, measure(deafness, phase, limits=once))
        waits += [run.facts.get(name, float("inf")) for name in ("longest", "to stop")]
        report.row(phase, milliseconds(run), *(f"{wait * 1e3:,.0f}" for wait in waits[-2:]))
    refusals = [
        report.expect(method, measure(refusal, method, limits=replace(once, gigabytes=4)), refused=1).seconds
        for method in ("eclat", *LEVEL_METHODS, "rules")
    ]
    print()
    report.goal("longest wait in seconds", max(waits), at_most=0.5)
    report.goal("seconds to refuse the itemsets under a 4 GB cap, most", max(refusals[:-1]), at_most=5)
    report.goal("seconds to refuse the rules under a 4 GB cap", refusals[-1], at_most=5)
