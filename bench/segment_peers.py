"""Times one peer's top ten segments of flights. It runs in the peer's own environment, which has no lshfim.

Usage: python segment_peers.py pysubgroup|sliceline FLIGHTS.csv TARGET DEPTH EDGES_AS_JSON
"""

import itertools
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_TOP_K, _MIN_SIZE = 10, 30


def _pysubgroup(table: Any, values: Any, edges: dict[str, list[float]], depth: int) -> Callable[[], Any]:
    """Its exact depth-first search, on bit sets, with lshfim's conditions and the score that is nearest to evidence."""
    import pysubgroup as ps

    table = table.astype({name: object for name in table if name not in edges})
    selectors = [ps.EqualitySelector(name, x) for name in table if name not in edges for x in table[name].unique()]
    for name, cuts in edges.items():
        runs = [run for run in itertools.combinations([-np.inf, *cuts, np.inf], 2) if run != (-np.inf, np.inf)]
        selectors += [ps.IntervalSelector(name, *run) for run in runs]
    target, quality = ps.NumericTarget("y"), ps.StandardQFNumeric(0.5)
    if values.dtype == bool:
        target, quality = ps.BinaryTarget("y", True), ps.StandardQF(0.5)
    least = [ps.MinSupportConstraint(_MIN_SIZE)]
    task = ps.SubgroupDiscoveryTask(
        table.assign(y=values), target, selectors, quality, result_set_size=_TOP_K, depth=depth, constraints=least
    )
    return lambda: ps.DFS(ps.BitSetRepresentation).execute(task)


def _sliceline(table: Any, values: Any, edges: dict[str, list[float]], depth: int) -> Callable[[], Any]:
    """It has only equalities, so each range is one value, and its errors may not be negative."""
    from sliceline.slicefinder import Slicefinder

    cut = {
        name: np.where(table[name].isna(), -1, np.searchsorted(at, table[name], "right")) for name, at in edges.items()
    }
    codes = np.column_stack([cut[name] if name in cut else pd.factorize(table[name])[0] for name in table])
    errors = values.to_numpy(float).clip(min=0)

    def search(n_rows: int | None = None) -> Any:
        finder = Slicefinder(alpha=0.95, k=_TOP_K, max_l=depth, min_sup=_MIN_SIZE, verbose=False)
        return finder.fit(codes[:n_rows], errors[:n_rows])

    search(2000)  # so that nothing is compiled within the time
    return search


def main() -> None:
    name, path, target, depth, edges = sys.argv[1:]
    frame = pd.read_csv(path)
    prepare = {"pysubgroup": _pysubgroup, "sliceline": _sliceline}[name]
    search = prepare(frame.drop(columns="arr_delay"), frame.eval(target), json.loads(edges), int(depth))
    started = time.perf_counter()
    search()
    print(json.dumps({"seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main()
