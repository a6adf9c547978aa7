"""A seeded search for cliffs: runs that take far longer than their input and their output explain."""

import random
import time
import warnings
from collections.abc import Callable
from typing import Any

from bench.harness import Limits
from bench.report import Report
from bench.workloads import Workload

Rows = list[list[int]]

N_SEEDS = 600
MOST_ITEMSETS = 200_000
# What a run may take: a fixed part, and a part for each item that it reads or writes.
FIXED_SECONDS, ITEM_SECONDS = 0.5, 1e-6
_GIVEN_UP = 5  # times its allowance


class TooSlowError(Exception):
    pass


def _uniform(draw: random.Random, n_rows: int, length: int, n_items: int) -> Rows:
    return [draw.sample(range(n_items), length) for _ in range(n_rows)]


def _skewed(draw: random.Random, n_rows: int, length: int, n_items: int) -> Rows:
    return [[int(n_items ** draw.random()) for _ in range(draw.randint(1, 2 * length))] for _ in range(n_rows)]


SHAPES: dict[str, Callable[[random.Random], Rows]] = {
    "few long rows": lambda draw: _uniform(draw, draw.choice([2, 6, 12]), 2000, draw.choice([2100, 4000, 20_000])),
    "many short rows": lambda draw: _uniform(draw, 50_000, draw.choice([1, 3]), draw.choice([5, 1000, 100_000])),
    "sparse": lambda draw: _uniform(draw, 2000, 40, 10_000),
    "dense": lambda draw: _uniform(draw, draw.choice([40, 2000]), 20, draw.choice([24, 60])),
    "skewed": lambda draw: _skewed(draw, 10_000, 8, 5000),
    "nested rows": lambda draw: [list(range(length)) for length in range(draw.choice([30, 400]))],
}


def _with_long_rows(draw: random.Random, rows: Rows) -> Rows:
    first = draw.choice([0, 10**6])
    return rows + [list(range(first, first + 3000))] * draw.choice([1, 3])


def _with_equal_columns(draw: random.Random, rows: Rows) -> Rows:
    n_copies = draw.choice([2, 10])

    def copies_of(item: int) -> range:
        first = item * n_copies
        return range(first, first + n_copies) if item % 3 else range(first, first + 1)

    return [[copy for item in row for copy in copies_of(item)] for row in rows]


TWISTS: dict[str, Callable[[random.Random, Rows], Rows]] = {
    "plain": lambda draw, rows: rows,
    "equal rows": lambda draw, rows: rows[: len(rows) // 4 + 1] * 8,
    "equal columns": _with_equal_columns,
    "constant items": lambda draw, rows: [[*row, *range(2 * 10**6, 2 * 10**6 + 25)] for row in rows],
    "some long rows": _with_long_rows,
}


def _options(draw: random.Random, rows: Rows) -> dict[str, Any]:
    row = draw.choice(rows) or [0]
    options: dict[str, Any] = {"target": draw.choice(["frequent", "closed", "maximal", "generators"])}
    options |= draw.choice([{}, {"top_k": draw.choice([1, 10, 1000])}])
    options["min_count"] = draw.choice([1, 2, 3, len(rows) // 100 + 2, len(rows) // 3 + 1])
    options |= draw.choice([{}, {}, {"min_len": draw.choice([3, 8, len(set(row))])}, {"max_len": draw.choice([2, 4])}])
    return options | draw.choice([{}, {}, {"include": [draw.choice(row)]}, {"exclude": row[:3]}])


def job(seed: int) -> tuple[str, Rows, dict[str, Any]]:
    draw = random.Random(seed)
    shape, twist = draw.choice(list(SHAPES)), draw.choice(list(TWISTS))
    rows = TWISTS[twist](draw, SHAPES[shape](draw))
    return f"{shape}, {twist}", rows, _options(draw, rows)


def _run(rows: Rows, options: dict[str, Any]) -> tuple[float, float, str]:
    """The seconds taken, those allowed, and the outcome. A refusal is allowed the time to write what it refuses."""
    import lshfim

    data = lshfim.Transactions(rows)
    allowed = FIXED_SECONDS + ITEM_SECONDS * int(data.item_counts.sum())
    started = time.perf_counter()

    def give_up(step: object) -> None:
        if time.perf_counter() - started > _GIVEN_UP * allowed:
            raise TooSlowError

    try:
        result = lshfim.mine(data, max_itemsets=MOST_ITEMSETS, progress=give_up, **options)
        n_written, outcome = len(result.item_ids), f"{len(result):,} itemsets"
    except lshfim.LimitError:
        n_written, outcome = 5 * MOST_ITEMSETS, "refused"
    except TooSlowError:
        n_written, outcome = 0, "given up"
    return time.perf_counter() - started, allowed + ITEM_SECONDS * n_written, outcome


def cliffs(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Random shapes of data and mixes of options. It lists the runs that are too slow."""
    report.table("Cliffs", ["seed", "data", "rows", "options", "outcome", "ms", "allowed ms"])
    n_slow = 0
    for seed in range(N_SEEDS):
        name, rows, options = job(seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            seconds, allowed, outcome = _run(rows, options)
        if seconds > allowed:
            n_slow += 1
            shown = ", ".join(f"{option}={value}" for option, value in options.items())
            report.row(seed, name, f"{len(rows):,}", shown, outcome, f"{seconds * 1e3:,.0f}", f"{allowed * 1e3:,.0f}")
    print()
    report.goal(f"runs of {N_SEEDS} that are too slow", n_slow, at_most=0)
