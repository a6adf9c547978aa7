"""Small answers that are hard to find, jobs under a memory limit, and refusals: the time and memory of each."""

import random
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from bench.hard_calls import CALLS, hard_call
from bench.harness import Case, Limits, Measurement, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload, by_name, read_lists

_LONG = {"transaction": "basket_id", "item": "product_id"}


class Job(NamedTuple):
    data: str  # a public file, or one of _MADE
    options: dict[str, Any]
    outcome: int | str  # the number of itemsets, or words of the refusal
    action: str = "mine"


def _random_rows(n_rows: int, length: int, n_items: int = 10_000, seed: int = 0) -> list[list[int]]:
    draw = random.Random(seed)
    return [draw.sample(range(n_items), length) for _ in range(n_rows)]


def _named(rows: list[list[int]]) -> list[list[str]]:
    return [[f"product {item}" for item in row] for row in rows]


def _text(folder: Path, name: str, text: str) -> Path:
    (folder / name).write_text(text)
    return folder / name


def _onehot(folder: Path) -> Path:
    import numpy as np
    import pandas as pd

    cells = np.random.default_rng(0).random((4000, 1500)) < 0.02
    pd.DataFrame(cells.astype(np.int64)).add_prefix("item ").to_parquet(folder / "onehot.parquet")
    return folder / "onehot.parquet"


_MADE: dict[str, Callable[[Path], Any]] = {
    "2,000 random rows of 60": lambda _: _random_rows(2000, 60),
    "2,000 random rows of 40": lambda _: _random_rows(2000, 40),
    "two rows of 100,000": lambda _: [range(100_000)] * 2,
    "two rows of 10,000 and 5,000 short": lambda _: [range(10_000)] * 2 + _random_rows(5000, 5, 100),
    "12 rows of half of 5,000": lambda _: _random_rows(12, 2500, 5000),
    "2,000 stores of 30 baskets": lambda _: [_named(_random_rows(30, 4, 20, seed)) for seed in range(2000)],
    "502 rows that each lack an item": lambda _: [{*range(502)} - {item} for item in range(502)],
    "600 rows that each lack an item": lambda _: [{*range(600)} - {item} for item in range(600)],
    "a basket of 1,100": lambda _: [range(1100)],
    "a basket of 16": lambda _: [range(16)],
    "10 million rows of one item": lambda folder: _text(folder, "ones.dat", "1\n" * 10**7),
    "200,000 distinct items": lambda folder: _text(
        folder, "items.csv", "".join(f"b{i % 9},a{i}\n" for i in range(199_991))
    ),
    "one-hot Parquet, 4,000 by 1,500": _onehot,
}

JOBS = [
    *(Job(name, {"top_k": 10, "target": "maximal"}, 10) for name in ("retail", "golub", "journey_households")),
    Job("2,000 random rows of 60", {"top_k": 10, "min_len": 7}, 10),
    Job("chess", {"top_k": 5, "target": "generators", "include": [0]}, 0, "with a constant item"),
    Job("two rows of 100,000", {"top_k": 3, "min_len": 99_999}, 3),
    Job("two rows of 10,000 and 5,000 short", {"min_count": 2, "target": "closed"}, 16_170),
    Job("12 rows of half of 5,000", {"min_count": 3, "target": "closed"}, 3995),
    Job("retail", {}, 2000, "count 2,000 pairs"),
    Job("2,000 stores of 30 baskets", {"min_count": 3}, 64_414, "mine each"),
    Job("2,000 stores of 30 baskets", {"min_count": 3}, 64_414, "pyfim on each"),
    Job("chess", {"min_count": 100, "target": "generators", "memory_limit": "32M"}, "memory_limit"),
    Job("2,000 random rows of 40", {"top_k": 10, "min_len": 5, "memory_limit": "16M"}, 10),
    Job("10 million rows of one item", {"min_support": 0.5, "memory_limit": "32M"}, 1),
    Job("retail", {"min_support": 0.01, "top_k": 10**6, "memory_limit": "64M"}, 159),
    Job("200,000 distinct items", {"min_support": 0.1, "memory_limit": "64M"}, 9),
    Job("retail", {"min_support": 0.01, "memory_limit": "2M"}, "lower bound"),
    Job("mushroom", {"min_count": 2211, "top_k": 1500, "memory_limit": "3M"}, 1500, "compare with memory"),
    Job("one-hot Parquet, 4,000 by 1,500", {"min_support": 0.01, "memory_limit": "32M"}, 1500),
    Job("one-hot Parquet, 4,000 by 1,500", {"min_support": 0.01}, 1500),
    Job("journey_long", {"min_count": 200, "memory_limit": "32M"}, 1378),
    Job("journey_long", {"min_count": 200, "memory_limit": "32M"}, 1378, "shuffled"),
    Job("502 rows that each lack an item", {"min_count": 1, "target": "maximal"}, 502),
    Job("600 rows that each lack an item", {"min_count": 2, "target": "maximal"}, "depth limit"),
    Job("a basket of 1,100", {"min_count": 1, "target": "closed"}, "consequent can have", "rules, max_rules=None"),
    Job("chess", {"min_count": 100, "method": "apriori"}, "max_itemsets"),
    Job("a basket of 16", {"min_count": 1}, "max_rules", "rules"),
    Job("journey_baskets", {"min_count": 5}, "With min_count="),
]


def _prepared(job: Job, path: str | None, folder: Path) -> Any:
    """Data under a memory limit stays in its file."""
    import lshfim

    if path is None:
        data = _MADE[job.data](folder)
        if isinstance(data, Path):
            return lshfim.scan(data, layout="baskets" if data.suffix == ".csv" else "auto")
        return data if "each" in job.action else lshfim.Transactions(data)
    if job.action == "shuffled":
        header, *lines = Path(path).read_text().splitlines(keepends=True)
        random.Random(0).shuffle(lines)
        path = str(_text(folder, "shuffled.csv", "".join([header, *lines])))
    if job.action == "with a constant item":
        return lshfim.Transactions([[0, *row] for row in read_lists(path)])
    source = lshfim.scan(path, **_LONG if job.data == "journey_long" else {})
    return source if "memory_limit" in job.options else source.read()


def _n_found(job: Job, data: Any) -> int:
    import lshfim

    if job.action == "count 2,000 pairs":
        return len([data.count([i % 50, 50 + i]) for i in range(2000)])
    if job.action == "mine each":
        return sum(len(lshfim.mine(baskets, **job.options)) for baskets in data)
    if job.action == "pyfim on each":
        import fim

        return sum(len(fim.eclat(baskets, supp=-job.options["min_count"])) for baskets in data)
    result = lshfim.mine(data, **job.options)
    if job.action == "compare with memory":
        return len(
            result.to_dict().items() & lshfim.mine(data, **job.options | {"memory_limit": None}).to_dict().items()
        )
    return len(result.rules(**{"max_rules": None} if "None" in job.action else {}) if "rules" in job.action else result)


def hard_job(number: int, path: str | None, folder: str) -> Case:
    import lshfim

    job = JOBS[number]
    data = _prepared(job, path, Path(folder))

    def work() -> int | str:
        try:
            return _n_found(job, data)
        except lshfim.LimitError as error:
            return job.outcome if str(job.outcome) in str(error) else str(error)

    return work, lambda outcome: {"outcome": outcome}


def _row(report: Report, data: str, options: str, run: Measurement) -> None:
    outcome = run.facts.get("outcome", "")
    if isinstance(outcome, str):
        shown = "the warning" if outcome == "may take" else f"refused: {outcome}"
    else:
        shown = f"{outcome:,}"
    report.row(data, options, shown, milliseconds(run), f"{run.added_mb:,.0f}")


def hard(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Jobs that have a small answer or none, and could take very long or much memory."""
    report.table("Hard cases", ["data", "options", "outcome", "ms", "added MB"])
    paths, seconds = by_name(workloads), {}
    for number, job in enumerate(JOBS):
        if job.data not in paths and job.data not in _MADE:
            continue
        with tempfile.TemporaryDirectory() as folder:
            run = measure(hard_job, number, paths.get(job.data), folder, limits=replace(limits, repeats=3))
        report.expect(job.data, run, "pyfim" not in job.action, outcome=job.outcome)
        shown = [f"{name}={value}" for name, value in job.options.items()]
        if job.action != "mine":
            shown.append(job.action)
        _row(report, job.data, ", ".join(shown), run)
        seconds[job.action] = run.seconds
    for number, call in enumerate(CALLS):
        if not call.needs or call.needs in paths:
            with tempfile.TemporaryDirectory() as folder:
                run = measure(hard_call, number, paths, folder, limits=replace(limits, repeats=3))
            _row(report, call.data, call.shown, report.expect(call.data, run, outcome=call.outcome))
    print()
    report.goal("a small call, as a share of pyfim's time", seconds["mine each"] / seconds["pyfim on each"], at_most=2)
