"""Fitting the cost coefficients: what scaling each one does to the time."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from bench.harness import Limits
from bench.report import Report, geometric_mean
from bench.workloads import Workload

_FACTORS = (0.25, 4)
_ROUNDS = 5


def _jobs(workloads: list[Workload]) -> dict[str, dict[str, Callable[[], Any]]]:
    """The jobs that each coefficient can affect, by the start of its name."""
    import lshfim
    from lshfim import datasets

    searches = {
        f"{workload.name} {target}": partial(lshfim.mine, data, min_count=workload.min_count, target=target)
        for workload in workloads
        for data in [lshfim.read(workload.path)]
        for target in ("frequent", "closed")
    }
    tall = {
        f"{n:,} dense rows": partial(lshfim.mine, datasets.survey(n, n_questions=30), 0.2)
        for n in (20_000, 80_000, 320_000)
    }
    pairs = {
        f"pairs in rows of {length}": partial(lshfim.mine, data, 0.005, method="apriori", max_len=2)
        for length in (5, 10, 20, 40, 80)
        for data in [datasets.quest(50_000, mean_length=length)]
    }
    return {"waiting": {}, "tiled": tall, "row": pairs, "": searches}


def _ratios(job: Callable[[], Any], name: str) -> list[float]:
    """The settings take turns, so that a slow spell of the machine hits all of them."""
    from lshfim._kernels.base import replace_costs

    value = replace_costs()[name]
    best = dict.fromkeys((1, *_FACTORS), float("inf"))
    for factor in list(best) * _ROUNDS:
        replace_costs(**{name: type(value)(value * factor)})
        started = time.perf_counter()
        job()
        best[factor] = min(best[factor], time.perf_counter() - started)
    replace_costs(**{name: value})
    return [best[factor] / best[1] for factor in _FACTORS]


def costs(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Each cost coefficient at a quarter and at four times its value."""
    from lshfim._kernels.base import replace_costs

    columns = [f"× {factor:g}: {kind}" for factor in _FACTORS for kind in ("mean", "best", "worst")]
    report.table("Time, as a share of the time at the present value", ["coefficient", "value", *columns])
    groups = _jobs(workloads)
    for name, value in replace_costs().items():
        jobs = next(jobs for prefix, jobs in groups.items() if name.startswith(prefix))
        if not jobs:
            continue
        by_factor = zip(*(_ratios(job, name) for job in jobs.values()), strict=True)
        cells = [f"{summary(ratios):.2f}" for ratios in by_factor for summary in (geometric_mean, min, max)]
        report.row(name, f"{value:g}", *cells)
