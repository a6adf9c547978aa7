"""Using a result: recommending, evaluating, assessing, matching, filtering and loading."""

import tempfile
from pathlib import Path
from typing import Any

from bench.best import itemsets
from bench.harness import Case, Limits, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload, by_name, read_lists

_BASKETS = 20_000
_SINGLE_BASKETS = 40  # that are timed one at a time, and scanned for in Python
_RULES = 370_233


def _rules(path: str) -> tuple[Any, Any]:
    import lshfim

    data = lshfim.read(path)
    return data, lshfim.mine(data, min_count=9).rules(0.5, max_consequent_len=1)


def _summed(answers: list[list[tuple[int, float]]]) -> dict[str, Any]:
    pairs = [pair for answer in answers for pair in answer]
    return {"rows": len(pairs), "sum": round(sum(item * score for item, score in pairs), 3)}


def one_at_a_time(path: str, is_scanned: bool) -> Case:
    """The Python scan that lshfim is compared with gets its rules ready-made, as frozensets and best first."""
    rules, baskets = _rules(path)[1], read_lists(path)[: _BASKETS : _BASKETS // _SINGLE_BASKETS]
    listed = [(frozenset(rule.antecedent), *rule.consequent, rule.confidence) for rule in rules.sorted("confidence")]

    def scan(basket: list[int]) -> list[tuple[int, float]]:
        held = frozenset(basket)
        best: dict[int, float] = {}
        for antecedent, item, confidence in listed:
            if antecedent <= held and item not in held:
                best.setdefault(item, confidence)
        return list(best.items())[:5]

    def ask(basket: list[int]) -> list[tuple[int, float]]:
        return [found[:2] for found in rules.recommend(basket)]

    rules.recommend([])
    return lambda: [*map(scan if is_scanned else ask, baskets)], _summed


def job(path: str, name: str) -> Case:
    """One use of a result. Its answer is checked by another method than the one that found it."""
    data, rules = _rules(path)
    baskets, total = read_lists(path)[:_BASKETS], int(rules.counts.sum())

    def check_many(table: Any) -> bool:
        return [*table["item"]] == [found.item for basket in baskets for found in rules.recommend(basket)]

    work, is_right = {
        # A new slice has no index, so the time includes making one.
        "recommend_many": (lambda: rules[:].recommend_many(baskets), check_many),
        "evaluate": (lambda: rules.evaluate(data), lambda found: list(found) == list(rules)),
        "assess": (lambda: rules.assess(data), lambda found: list(found) == list(rules)),
        "matches": (lambda: rules.matches(data), lambda found: found.nnz == total),
        "filter": (
            lambda: rules.filter([39], min_lift=2),
            lambda found: list(found) == [rule for rule in rules if 39 in rule.antecedent and rule.lift >= 2],
        ),
    }[name]
    return work, lambda found: {"rules": len(rules), "is_right": bool(is_right(found))}


def loading(path: str, saved: str) -> Case:
    import lshfim

    (rules := _rules(path)[1]).write(saved)
    return lambda: lshfim.load(saved), lambda found: {"rules": len(found), "is_right": list(found) == list(rules)}


def applying(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Uses of retail's rules at count 9. Times are also given as multiples of the time to mine their itemsets."""
    if (path := by_name(workloads).get("retail")) is None:
        print("- This needs retail.dat.")
        return
    unit = report.expect("the unit", measure(itemsets, path, {"min_count": 9}, limits=limits), rows=240_852)
    report.table(f"Using {_RULES:,} rules, with a unit of {milliseconds(unit)} ms", ["job", "ms", "units", "added MB"])
    with tempfile.TemporaryDirectory() as folder:
        cases = {name: (job, name) for name in ("recommend_many", "evaluate", "assess", "matches", "filter")}
        cases |= {f"load {kind}": (loading, str(Path(folder, f"rules.{kind}"))) for kind in ("parquet", "csv", "jsonl")}
        units = {}
        for name, (case, argument) in cases.items():
            run = report.expect(name, measure(case, path, argument, limits=limits), rules=_RULES, is_right=True)
            units[name] = run.seconds / unit.seconds
            report.row(name, milliseconds(run), f"{units[name]:.1f}", f"{run.added_mb:.0f}")
    scan = measure(one_at_a_time, path, True, limits=limits)
    ours = report.expect("recommend", measure(one_at_a_time, path, False, limits=limits), **scan.facts)
    each = [f"{1000 * run.seconds / _SINGLE_BASKETS:.3g} ms" for run in (ours, scan)]
    print(f"\n- one basket: {each[0]}, and {each[1]} by a scan in Python")
    report.goal(f"units to recommend for {_BASKETS:,} baskets, with the index", units["recommend_many"], at_most=10)
    report.goal("units to evaluate", units["evaluate"], at_most=10)
    report.goal("assess, times evaluate", units["assess"] / units["evaluate"], at_most=3)
    report.goal("one basket, times as fast as the scan", scan.seconds / ours.seconds, 100)
