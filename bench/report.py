"""Printing a suite's tables, and judging its goals."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from bench.harness import Measurement


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def milliseconds(run: Measurement) -> str:
    return run.failure or f"{run.seconds * 1e3:,.{0 if run.seconds >= 0.1 else 1}f}"


def fastest(runs: Iterable[Measurement]) -> Measurement:
    return min(runs, key=lambda run: math.inf if run.failure else run.seconds)


class Report:
    """Markdown on standard output. `figures` keeps the numbers for the chart."""

    def __init__(self) -> None:
        self.wrong: list[str] = []
        self.figures: dict[str, Any] = {}

    def table(self, title: str, columns: Sequence[str]) -> None:
        print(f"\n### {title}\n")
        self.row(*columns)
        self.row("---", *["--:"] * (len(columns) - 1))

    def row(self, *cells: object) -> None:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    def goal(self, what: str, value: float, at_least: float = -math.inf, at_most: float = math.inf) -> None:
        bound = f"at least {at_least:g}" if at_most == math.inf else f"at most {at_most:g}"
        print(f"- {what}: {value:.3g} ({bound}: {'met' if at_least <= value <= at_most else 'NOT MET'})", flush=True)

    def expect(self, who: str, run: Measurement, is_ours: bool = True, **facts: int) -> Measurement:
        """A wrong answer or a failure of ours fails the command. A peer's wrong answer is only noted."""
        differences = {name: run.facts.get(name) for name, value in facts.items() if run.facts.get(name) != value}
        if is_ours and (run.failure or differences):
            self.wrong.append(f"{who}: {run.failure or differences}, expected {facts}")
        elif differences and not run.failure:
            self.figures.setdefault("peer_differences", []).append(f"{who}: {differences}, expected {facts}")
        return run
