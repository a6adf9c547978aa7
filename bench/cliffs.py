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

N_SEEDS = {"mine": 600, "mine_rules": 150, "mine_bundles": 150, "mine_similar": 150, "mine_segments": 150}
MOST_ITEMSETS = 200_000
# What a run may take: a fixed part, and a part for each item that it reads or writes.
FIXED_SECONDS, ITEM_SECONDS = 0.5, 1e-6
_GIVEN_UP = 5  # times its allowance
_WARNING_SECONDS = 5  # within which a long search for rules must warn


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


def _min_count(draw: random.Random, rows: Rows) -> int:
    return draw.choice([1, 2, 3, len(rows) // 100 + 2, len(rows) // 3 + 1])


def _itemset_options(draw: random.Random, rows: Rows) -> dict[str, Any]:
    row = draw.choice(rows) or [0]
    options: dict[str, Any] = {"target": draw.choice(["frequent", "closed", "maximal", "generators"])}
    options |= draw.choice([{}, {"top_k": draw.choice([1, 10, 1000])}])
    options["min_count"] = _min_count(draw, rows)
    options |= draw.choice([{}, {}, {"min_len": draw.choice([3, 8, len(set(row))])}, {"max_len": draw.choice([2, 4])}])
    return options | draw.choice([{}, {}, {"include": [draw.choice(row)]}, {"exclude": row[:3]}])


def _rule_options(draw: random.Random, rows: Rows) -> dict[str, Any]:
    ranking = {"by": draw.choice(["leverage", "lift", "confidence"]), "min_count": _min_count(draw, rows)}
    threshold = draw.choice([{"min_confidence": 0.9}, {"min_lift": 5}, {"non_redundant": False}])
    narrowing = draw.choice([{"max_antecedent_len": 2}, {"consequent": draw.choice(rows)[:1] or None}, {"top_k": 1}])
    return draw.choice([{}, ranking]) | draw.choice([{}, threshold]) | draw.choice([{}, narrowing])


def _bundle_options(draw: random.Random, rows: Rows) -> dict[str, Any]:
    size = draw.choice([{}, {}, {"min_len": 3}, {"max_len": 2}, {"top_k": 1}])
    return size | draw.choice([{}, {}, {"alpha": None}, {"adjust": False}, {"include": draw.choice(rows)[:1]}])


def _pair_options(draw: random.Random, rows: Rows) -> dict[str, Any]:
    options = {"min_similarity": draw.choice([0.3, 0.6, 0.9, 1.0]), "of": draw.choice(["items", "transactions"])}
    return options | draw.choice([{}, {"measure": "cosine"}, {"method": "minhash"}, {"min_count": 3}])


def _segment_options(draw: random.Random, rows: Rows) -> dict[str, Any]:
    """The target is noise, or else noise that is higher in the rows with one item."""
    marked = draw.choice([{*draw.choice(rows)[:1]}, set()])
    target = [draw.random() < (0.2 if marked.isdisjoint(row) else 0.6) for row in rows]
    options = draw.choice([{}, {"max_conditions": 2}, {"distinct": False}, {"by": "impact"}, {"min_size": 2}])
    return {"target": target} | options


# How to draw each call's options, and its limit on the result.
CALLS: dict[str, tuple[Callable[[random.Random, Rows], dict[str, Any]], dict[str, int]]] = {
    "mine": (_itemset_options, {"max_itemsets": MOST_ITEMSETS}),
    "mine_rules": (_rule_options, {}),
    "mine_bundles": (_bundle_options, {}),
    "mine_similar": (_pair_options, {"max_pairs": MOST_ITEMSETS}),
    "mine_segments": (_segment_options, {}),
}


def job(call: str, seed: int) -> tuple[str, Rows, dict[str, Any]]:
    draw = random.Random(seed)
    shape, twist = draw.choice(list(SHAPES)), draw.choice(list(TWISTS))
    rows = TWISTS[twist](draw, SHAPES[shape](draw))
    return f"{shape}, {twist}", rows, CALLS[call][0](draw, rows)


def _run(call: str, rows: Rows, options: dict[str, Any]) -> tuple[float, float, str]:
    """The seconds taken, those allowed, and the outcome. A refusal is allowed the time to write what it refuses."""
    import lshfim

    data = lshfim.Transactions(rows)
    allowed = FIXED_SECONDS + ITEM_SECONDS * int(data.item_counts.sum())
    started = time.perf_counter()

    def give_up(step: object) -> None:
        if time.perf_counter() - started > max(_GIVEN_UP * allowed, _WARNING_SECONDS * (call == "mine_rules")):
            raise TooSlowError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", "The search .* may take")
            result = getattr(lshfim, call)(data, progress=give_up, **options, **CALLS[call][1])
        n_written, outcome = len(result.item_ids) if call == "mine" else 2 * len(result), f"{len(result):,} rows"
    except (lshfim.LimitError, lshfim.InputError):
        n_written, outcome = 5 * MOST_ITEMSETS, "refused"
    except UserWarning:
        n_written, outcome = 0, "warned"
    except TooSlowError:
        n_written, outcome = 0, "given up"
    return time.perf_counter() - started, allowed + ITEM_SECONDS * n_written, outcome


def cliffs(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Random shapes of data and mixes of options, for each kind of answer. It lists the runs that are too slow."""
    for call, n_seeds in N_SEEDS.items():
        report.table(f"Cliffs of `{call}`", ["seed", "data", "rows", "options", "outcome", "ms", "allowed ms"])
        outcomes = []
        for seed in range(n_seeds):
            name, rows, options = job(call, seed)
            seconds, allowed, outcome = _run(call, rows, options)
            if seconds > allowed:
                outcomes.append(outcome)
                shown = ", ".join(f"{key}={value}" for key, value in options.items() if len(str(value)) < 60)
                times = f"{seconds * 1e3:,.0f}", f"{allowed * 1e3:,.0f}"
                report.row(seed, name, f"{len(rows):,}", shown, outcome, *times)
        print()
        report.goal(f"runs of {n_seeds} that are too slow", len(outcomes), at_most=0)
        report.goal("of those, given up with no warning", outcomes.count("given up"), at_most=0)
