"""The best bundles, beside the time that it takes merely to count the pairs."""

from pathlib import Path
from typing import Any

from bench.harness import Case, Limits, measure
from bench.report import Report, fastest, geometric_mean, milliseconds
from bench.sales import COLUMNS
from bench.workloads import Workload

_SALES = {"where": "sales_value > 0", "customer": "household_id"}
_PRODUCTS = {"item": "product_id", "group": "product_category"}
_KNOWN = {"retail": {"bundles": 6272}, "BMS-WebView-1": {"bundles": 2057}}  # of up to three items
_MANY_ROWS = 50_000
_ROUNDS = 3  # the sides of a ratio take turns, so that a change in the machine's speed falls on both


def _data(path: str, options: dict[str, str]) -> Any:
    import lshfim

    return lshfim.read(path, **options) if path else lshfim.datasets.survey(n_questions=200)


def best(path: str, options: dict[str, str]) -> Case:
    """The check takes another road: the first hundred of all the bundles, which nothing prunes."""
    import lshfim

    def facts(found: Any) -> dict[str, Any]:
        first = lshfim.mine_bundles(data, top_k=None)[:100]
        n_short = len(lshfim.mine_bundles(data, top_k=None, max_len=3))
        return {"rows": len(data), "is_right": list(found) == list(first), "bundles": n_short}

    data = _data(path, options)
    return lambda: lshfim.mine_bundles(data), facts


def product(path: str, options: dict[str, str]) -> Case:
    """SciPy gets its matrix ready-made, with the 32-bit types that are its fastest."""
    import numpy as np
    import scipy.sparse

    from lshfim._data.transactions import database_of

    rows = database_of(_data(path, options))
    arrays = np.ones(len(rows.indices), np.int32), rows.indices.copy(), rows.indptr.astype(np.int32)
    matrix = scipy.sparse.csr_array(arrays, shape=(rows.n_rows, rows.n_items))
    return lambda: matrix.T @ matrix, lambda counts: {"pairs": counts.nnz}


def counting(path: str, options: dict[str, str]) -> Case:
    """The default method counts all the pairs that reach the bundles' least count, and writes them out."""
    import lshfim

    data = _data(path, options)
    return lambda: lshfim.mine(data, min_count=3, min_len=2, max_len=2, max_itemsets=None), lambda found: {}


def _cases(workloads: list[Workload]) -> list[tuple[str, str, dict[str, str], dict[str, int]]]:
    cases = []
    for workload in workloads:
        if Path(workload.path).suffix != ".csv":
            cases.append((workload.data_name, workload.path, {}, _KNOWN.get(workload.data_name, {})))
        else:
            cases.append(("types, with households", workload.path, COLUMNS | _SALES, {"bundles": 3663}))
            cases.append(("products, with households", workload.path, COLUMNS | _SALES | _PRODUCTS, {"bundles": 591}))
    return [*cases, ("survey, 200 questions", "", {}, {})]


def bundles(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """The best 100 bundles, beside SciPy's X.T @ X, and beside our own count of the pairs."""
    report.table("The best 100 bundles (ms)", ["data", "lshfim", "added MB", "X.T @ X", "times", "our pairs alone"])
    leads, of_counting = [], []
    for name, path, options, known in _cases(workloads):
        ours, theirs, counts = [], [], []
        for _ in range(_ROUNDS):
            ours.append(report.expect(name, measure(best, path, options, limits=limits), is_right=True, **known))
            theirs.append(measure(product, path, options, limits=limits))
            counts.append(measure(counting, path, options, limits=limits))
        run, peer, counted = fastest(ours), fastest(theirs), fastest(counts)
        lead = peer.seconds / run.seconds
        cells = milliseconds(run), f"{run.added_mb:.0f}", milliseconds(peer), f"{lead:.1f}", milliseconds(counted)
        report.row(name, *cells)
        if run.facts.get("rows", 0) > _MANY_ROWS:
            leads.append(lead)
        else:
            of_counting.append(run.seconds / min(peer.seconds, counted.seconds))
    print()
    report.goal(f"times X.T @ X on over {_MANY_ROWS:,} rows, geometric mean", geometric_mean(leads), 3)
    report.goal("times X.T @ X, least", min(leads), 1)
    report.goal("on fewer rows, times the faster count of the pairs, most", max(of_counting), at_most=5)
