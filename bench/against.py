"""lshfim's own cases of a suite, side by side with those of another built checkout, such as the last release."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bench import best, miners, reading, sales
from bench.harness import Case, Limits, measure
from bench.report import Report, fastest, geometric_mean, milliseconds
from bench.workloads import Workload

_ROUNDS = 5  # the two take turns, so that a change in the machine's speed falls on both


class Timed(NamedTuple):
    name: str
    case: Callable[..., Case]
    arguments: tuple[Any, ...]
    facts: dict[str, int]  # that a right answer has


def _speed(workload: Workload) -> Iterator[Timed]:
    given = workload.path, workload.min_count
    yield Timed(workload.name, miners.lshfim_from_lists, (*given, {}), workload.answer)
    to_tuples = *given, {"n_jobs": 1}, True
    yield Timed(f"{workload.name}, one thread to tuples", miners.lshfim_from_lists, to_tuples, workload.answer)


def _targets(workload: Workload) -> Iterator[Timed]:
    for target in ("closed", "maximal"):
        arguments = workload.path, workload.min_count, {"target": target}
        facts = {"itemsets": workload.expected[target]}
        yield Timed(f"{workload.name}, {target}", miners.lshfim_from_lists, arguments, facts)


def _best(workload: Workload) -> Iterator[Timed]:
    name = workload.data_name
    yield Timed(name, best.rules, (workload.path, {}), {"rows": 100, "sum": best.SCORE_SUMS[name]})
    if name == "mushroom":
        yield Timed("mushroom's classes", best.rules, (workload.path, best.CLASS_RULES), {"rows": best.N_CLASS_RULES})


def _sales(workload: Workload) -> Iterator[Timed]:
    yield Timed("the plain read", reading.ours, (workload.path, sales.COLUMNS), sales.PLAIN_FACTS)


CASES = {"speed": _speed, "targets": _targets, "best": _best, "sales": _sales}


def against(other: Path, suite: str, workloads: list[Workload], limits: Limits, report: Report) -> None:
    report.table(f"{suite}, beside {other.name} (ms)", ["case", "here", "there", "times as fast", "peak MB"])
    ratios = []
    for workload in workloads:
        for name, case, arguments, facts in CASES[suite](workload):
            here, there = [], []
            for _ in range(_ROUNDS):
                here.append(report.expect(name, measure(case, *arguments, limits=limits), **facts))
                run = measure(case, *arguments, limits=limits, checkout=other)
                there.append(report.expect(f"{other.name} on {name}", run, **facts))
            ratios.append(fastest(there).seconds / fastest(here).seconds)
            peaks = " and ".join(f"{min(run.peak_mb for run in runs):,.0f}" for runs in (here, there))
            report.row(name, milliseconds(fastest(here)), milliseconds(fastest(there)), f"{ratios[-1]:.2f}", peaks)
    print()
    report.goal("times as fast, geometric mean", geometric_mean(ratios), 1.25 if suite in ("speed", "targets") else 1)
    report.goal("times as fast, least", min(ratios), 1)
