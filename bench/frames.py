"""Long tables and boolean matrices on their way to `Transactions`, beside polars and NumPy."""

import tempfile
from pathlib import Path
from typing import Any

from bench.harness import Case, Limits, measure
from bench.reading import KEY, baskets_in, facts_of, facts_of_data
from bench.report import Report, fastest, milliseconds
from bench.workloads import Workload

_ROUNDS = 3  # the two sides take turns, so that a change in the machine's speed falls on both
# What polars does with each source.
_SOURCES = {"pandas": "groups", "polars": "groups", "Parquet": "loads and groups", "CSV": "loads"}
# The rows, the columns and the density.
_MATRICES = {"1,000,000 by 100, 5%": (10**6, 100, 0.05), "20,000 by 5,000, 0.2%": (20_000, 5000, 0.002)}


def long_table(source: str, csv: str, parquet: str, item: str, is_ours: bool) -> Case:
    import pandas as pd
    import polars as pl

    import lshfim

    def grouped(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.group_by(KEY).agg(item)

    if source in ("CSV", "Parquet") and is_ours:
        return lambda: lshfim.read(csv if source == "CSV" else parquet, transaction=KEY, item=item), facts_of_data
    if source == "CSV":
        return lambda: pl.read_csv(csv, columns=[KEY, item]), lambda _: {}
    if source == "Parquet":
        return lambda: grouped(pl.read_parquet(parquet, columns=[KEY, item])), lambda _: {}
    frame = pd.read_parquet(parquet) if source == "pandas" and is_ours else pl.read_parquet(parquet)
    if is_ours:
        return lambda: lshfim.Transactions.from_long(frame, KEY, item), facts_of_data
    return lambda: grouped(frame), lambda _: {}


def _flags(name: str) -> Any:
    import numpy as np
    from scipy import sparse

    if name not in _MATRICES:
        return sparse.load_npz(name).astype(bool).toarray(order="C")
    n_rows, n_columns, density = _MATRICES[name]
    return np.random.default_rng(0).random((n_rows, n_columns), np.float32) < density


def matrix(name: str, order: str, is_ours: bool) -> Case:
    import numpy as np

    import lshfim
    from lshfim._data.transactions import database_of

    flags = np.asarray(_flags(name), order=order)

    def is_right(data: lshfim.Transactions) -> dict[str, bool]:
        return {"right": bool((database_of(data).indices == np.nonzero(flags)[1]).all() and len(data) == len(flags))}

    return (lambda: lshfim.Transactions(flags), is_right) if is_ours else (lambda: np.flatnonzero(flags), lambda _: {})


def frames(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """A supermarket's sales from pandas, polars, Parquet and CSV, and boolean matrices in both orders."""
    import pandas as pd

    leads: dict[str, list[float]] = {}

    def row(kind: str, cells: list[str], case: Any, ours: Any, theirs: Any, **facts: int) -> None:
        runs = [
            (measure(case, *ours, True, limits=limits), measure(case, *theirs, False, limits=limits))
            for _ in range(_ROUNDS)
        ]
        here = fastest(report.expect(", ".join(cells), run, **facts) for run, _ in runs)
        there = fastest(run for _, run in runs)
        leads.setdefault(kind, []).append(there.seconds / here.seconds)
        report.row(*cells, milliseconds(here), milliseconds(there), f"{leads[kind][-1]:.2f}")

    csv = workloads[0].path
    sales = pd.read_csv(csv)
    report.table("Long tables (ms)", ["from", "item", "polars", "lshfim", "ms", "times"])
    with tempfile.TemporaryDirectory() as folder:
        sales.to_parquet(parquet := str(Path(folder, "sales.parquet")))
        for item in ("product_type", "product_id"):
            expected = facts_of(baskets_in(sales, item))
            for source, job in _SOURCES.items():
                arguments = source, csv, parquet, item
                row(f"from {source}", [source, item, job], long_table, arguments, arguments, **expected)

    report.table("Boolean matrices (ms)", ["matrix", "order", "lshfim", "`np.flatnonzero` in C order", "times"])
    liver = Path(csv).with_name("liver.npz")
    for name in [*([str(liver)] if liver.exists() else []), *_MATRICES]:
        for order in "CF":
            shown = "liver" if name == str(liver) else name
            row("from a matrix", [shown, order], matrix, (name, order), (name, "C"), right=True)
    print()
    for kind, values in leads.items():
        report.goal(f"{kind}, times the peer, least", min(values), 1)
