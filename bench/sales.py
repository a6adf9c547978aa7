"""A sales export with its money and customers: reading it, and assessing its rules."""

import math
import tempfile
from pathlib import Path
from typing import Any

from bench.harness import Case, Limits, measure
from bench.report import Report, fastest, milliseconds
from bench.workloads import Workload

COLUMNS = {"transaction": "basket_id", "item": "product_type"}
PLAIN_FACTS = {"rows": 155_663, "items": 2_242}
_FIELDS = {"where": "sales_value > 0", "value": "sales_value", "customer": "household_id"}
_PAIR = ["FROSTING", "LAYER CAKE MIX"]
_FACTS = {
    "rows": 155_341,
    "items": 2_231,
    "money": 4_590_507.15,
    "count": 1_187,
    "customers": 653,
    "value": 4_139.83,
    "expected": 62.84,
    "evidence": 3_159.94,
}
_ROUNDS = 3  # the two sides of a ratio take turns, so that a change in the machine's speed falls on both


def _facts_of(data: Any) -> dict[str, Any]:
    import lshfim

    facts = {"rows": len(data), "items": len(data.labels)}
    if data.item_values is None:
        return facts
    pair = lshfim.mine(data, min_count=1, include=_PAIR, max_len=2).assess(data)
    facts |= {name: round(pair.measure(name).item(), 2) for name in ("customers", "value", "expected", "evidence")}
    return facts | {"money": round(math.fsum(data.item_values), 2), "count": pair.counts.item()}


def reading(path: str, source: str, fields: dict[str, str]) -> Case:
    import lshfim

    if source in ("CSV", "Parquet"):
        return lambda: lshfim.read(path, **COLUMNS, **fields), _facts_of
    table = __import__(source).read_parquet(path)
    return lambda: lshfim.Transactions.from_long(table, **COLUMNS, **fields), _facts_of


def recounting(path: str, method: str) -> Case:
    import lshfim

    data = lshfim.read(path, **COLUMNS, **_FIELDS)
    rules = lshfim.mine(data, min_count=50).rules(0.37, max_consequent_len=1)

    def facts(found: Any) -> dict[str, Any]:
        return {"rules": len(found), "is_right": bool((found.counts == rules.counts).all())}

    return lambda: getattr(rules, method)(data), facts


def sales(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """A supermarket's sales with `where`, `value` and `customer`, beside the plain read; `assess` beside `evaluate`."""
    import pandas as pd

    csv_path, ratios = workloads[0].path, {}
    report.table("Reading a sales export (ms)", ["source", "plain", "with the fields", "times", "added MB"])
    with tempfile.TemporaryDirectory() as folder:
        pd.read_csv(csv_path).to_parquet(parquet_path := str(Path(folder, "sales.parquet")))
        for source in ("CSV", "Parquet", "pandas", "polars"):
            given, plain, full = (csv_path if source == "CSV" else parquet_path, source), [], []
            for _ in range(_ROUNDS):
                plain.append(report.expect(source, measure(reading, *given, {}, limits=limits), **PLAIN_FACTS))
                full.append(report.expect(source, measure(reading, *given, _FIELDS, limits=limits), **_FACTS))
            runs = fastest(plain), fastest(full)
            ratios[source] = runs[1].seconds / runs[0].seconds
            memory = " and ".join(f"{run.added_mb:.0f}" for run in runs)
            report.row(source, *map(milliseconds, runs), f"{ratios[source]:.2f}", memory)
    evaluated, assessed = (
        report.expect(method, measure(recounting, csv_path, method, limits=limits), is_right=True)
        for method in ("evaluate", "assess")
    )
    times = f"evaluate {milliseconds(evaluated)} ms, assess {milliseconds(assessed)} ms"
    print(f"\n- {assessed.facts.get('rules', 0):,} rules with money and customers: {times}")
    report.goal("CSV with the fields, times the plain read", ratios["CSV"], at_most=2)
    report.goal("assess, times evaluate", assessed.seconds / evaluated.seconds, at_most=3)
