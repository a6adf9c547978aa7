"""The cases that mine a workload: lshfim and its peers, each from the input that suits it best."""

from collections import Counter
from typing import Any

from bench.harness import Case
from bench.workloads import read_lists

MLXTEND = "mlxtend.frequent_patterns"


def lshfim_facts(result: Any) -> dict[str, Any]:
    stats = result.stats
    return {
        "rows": result.n_transactions,
        "itemsets": len(result),
        "count_sum": int(result.counts.sum()),
        "reads": stats.transactions_read,
        "passes": stats.passes,
        "infrequent": sum(level.candidates - level.frequent for level in stats.levels),
        "false_positives": sum(level.false_positives for level in stats.levels),
    }


def _pair_facts(pairs: list[tuple[Any, int]]) -> dict[str, Any]:
    return {"itemsets": len(pairs), "count_sum": sum(count for _, count in pairs)}


def lshfim_from_lists(path: str, min_count: int, options: dict[str, Any], to_tuples: bool = False) -> Case:
    import lshfim

    rows = read_lists(path)
    if to_tuples:
        return lambda: list(lshfim.mine(rows, min_count=min_count, **options)), _pair_facts
    return lambda: lshfim.mine(rows, min_count=min_count, **options), lshfim_facts


def lshfim_prepared(path: str, min_count: int, method: str, options: dict[str, Any] | None = None) -> Case:
    """Also checks each itemset and count against the exact default."""
    import lshfim

    data, given = lshfim.read(path), {"min_count": min_count} | (options or {})

    def check(result: Any) -> dict[str, Any]:
        truth = lshfim.mine(data, **given).to_dict()
        pairs = [(level.hash_reads + level.verify_reads) / level.apriori_reads for level in result.stats.levels[:1]]
        return lshfim_facts(result) | {"false": len(result.to_dict().items() - truth.items()), "pair_reads": sum(pairs)}

    return lambda: lshfim.mine(data, method=method, **given), check


def pyfim(
    path: str,
    min_count: int,
    algorithm: str,
    target: str = "frequent",
    only_counts: bool = False,
    max_len: int | None = None,
) -> Case:
    import fim

    rows, mine = read_lists(path), getattr(fim, algorithm)
    options = {"target": {"frequent": "s", "closed": "c", "maximal": "m"}[target], "supp": -min_count}
    options |= {} if max_len is None else {"zmax": max_len}
    if only_counts:
        return lambda: mine(rows, report="#", **options), lambda spectrum: {"itemsets": int(sum(spectrum.values()))}
    return lambda: mine(rows, report="a", **options), _pair_facts


def frequent_columns(path: str, min_count: int) -> Any:
    """A one-hot frame of just the frequent items."""
    import numpy as np
    import pandas as pd

    rows = read_lists(path)
    counts = Counter(item for row in rows for item in set(row))
    columns = {item: i for i, item in enumerate(sorted(item for item in counts if counts[item] >= min_count))}
    cells = np.zeros((len(rows), len(columns)), bool)
    for number, row in enumerate(rows):
        cells[number, [columns[item] for item in row if item in columns]] = True
    return pd.DataFrame(cells, columns=[str(item) for item in columns], copy=False)


def on_frame(path: str, min_count: int, library: str, algorithm: str, options: dict[str, Any]) -> Case:
    """mlxtend or rusket. The support is set half a row low, so that their rounding cannot lose itemsets."""
    import importlib

    frame = frequent_columns(path, min_count)
    if options.pop("sparse", False):
        frame = frame.astype("Sparse[bool]")
    mine, n = getattr(importlib.import_module(library), algorithm), len(frame)

    def check(result: Any) -> dict[str, Any]:
        return {"itemsets": len(result), "count_sum": int((result["support"] * n).round().sum())}

    return lambda: mine(frame, min_support=(min_count - 0.5) / n, **options), check
