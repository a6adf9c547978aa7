"""Large conversions out of results, through `lshfim.compat` and into `Transactions`, for the latency suite."""

from collections.abc import Callable
from functools import partial
from typing import Any

Job = Callable[[], Any]

_LONG_ROWS = 30_000_000
_TABLE_ROWS = 10_000_000
_N_TEXTS = 10_000
_EXPORTS = ("to_pandas", "to_polars", "to_arrow", "to_dict", "list", "positions")
_LIBRARIES = ("pandas", "polars", "Arrow")


def _export(kind: str, way: str) -> Job:
    import numpy as np

    import lshfim

    result: Any
    if kind == "rules":  # 14 million
        result = lshfim.mine([[f"item {i}" for i in range(15)]], 1).rules()
    elif kind == "itemsets":  # 12 million
        result = lshfim.mine([[f"item {i}" for i in range(132)]], 1, max_len=4)
    else:  # 20,000 of 4,900 items
        result = lshfim.mine([range(4900)], 1, target="closed")[np.zeros(20_000, int)]
    if way == "positions":
        return partial(result.__getitem__, np.random.default_rng(0).permutation(len(result)))
    return partial(list, result) if way == "list" else getattr(result, way)


def _compat(name: str) -> Job:
    import numpy as np
    import pandas as pd

    from lshfim import compat, datasets

    if name == "TransactionEncoder":
        return partial(compat.TransactionEncoder().fit_transform, list(datasets.quest(2_000_000)))
    if name == "fpgrowth":  # 12 million itemsets
        return partial(compat.fpgrowth, pd.DataFrame(np.ones((1, 132), bool)), max_len=4)
    # 11 million rules from 800,000 itemsets
    return partial(compat.association_rules, compat.fpgrowth(pd.DataFrame(np.ones((1, 67), bool)), max_len=4))


def _frame(library: str, layout: str) -> Job:
    import numpy as np
    import polars as pl
    import pyarrow as pa

    from lshfim import Transactions

    def texts(n_distinct: int, n: int) -> Any:
        return pa.array([f"item {i}" for i in range(n_distinct)]).take(random.integers(n_distinct, size=n))

    random = np.random.default_rng(0)
    read: Callable[[Any], Transactions] = Transactions.from_long if layout.startswith("long") else Transactions
    if layout == "long, wide ints":
        columns = {
            "order": random.integers(3 * 10**6, size=_LONG_ROWS) << 20,
            "sku": random.integers(10**5, size=_LONG_ROWS) << 20,
        }
    elif layout == "long, strings":
        orders = pa.array(np.arange(_LONG_ROWS) // 10).cast("string")
        columns = {"order": orders, "sku": texts(_N_TEXTS, _LONG_ROWS)}
    elif layout == "long, dictionary":
        columns = {"order": np.arange(_LONG_ROWS) // 10, "sku": texts(_N_TEXTS, _LONG_ROWS).dictionary_encode()}
    elif layout == "categorical":
        read = Transactions.from_categorical
        columns = {
            "text": texts(50, _TABLE_ROWS),
            "int": random.integers(9, size=_TABLE_ROWS),
            "float": random.integers(9, size=_TABLE_ROWS) / 2,
            "flag": random.random(_TABLE_ROWS) < 0.5,
        }
    elif layout == "one-hot":
        columns = {f"item {i}": random.integers(2, size=_TABLE_ROWS, dtype=bool) for i in range(20)}
    else:
        columns = {"items": pa.ListArray.from_arrays(np.arange(0, _LONG_ROWS + 1, 10), texts(_N_TEXTS, _LONG_ROWS))}
    table = pa.table(columns)
    return partial(read, {"pandas": pa.Table.to_pandas, "polars": pl.DataFrame, "Arrow": pa.table}[library](table))


def _matrix(kind: str) -> Job:
    import numpy as np
    from scipy import sparse

    from lshfim import Transactions

    random = np.random.default_rng(0)
    if kind.startswith("NumPy"):
        cells = random.integers(2, size=(_TABLE_ROWS, 20), dtype=np.uint8)
        return partial(Transactions, cells if kind.endswith("rows") else np.asfortranarray(cells))
    rows = np.arange(_LONG_ROWS) // 10
    columns = random.integers(10**4, size=_LONG_ROWS) * 10 + np.arange(_LONG_ROWS) % 10
    return partial(Transactions, sparse.coo_array((np.ones(_LONG_ROWS), (rows, columns))).asformat(kind[-3:].lower()))


CONVERSIONS: dict[str, Callable[[], Job]] = {
    **{
        f"{kind}, {way}": partial(_export, kind, way)
        for kind in ("itemsets", "long itemsets", "rules")
        for way in _EXPORTS
    },
    **{name: partial(_compat, name) for name in ("TransactionEncoder", "fpgrowth", "association_rules")},
    **{
        f"{library}, {layout}": partial(_frame, library, layout)
        for library in _LIBRARIES
        for layout in ("long, wide ints", "long, strings", "long, dictionary", "categorical", "one-hot", "list column")
    },
    **{
        kind: partial(_matrix, kind)
        for kind in ("NumPy by rows", "NumPy by columns", "SciPy CSR", "SciPy CSC", "SciPy COO")
    },
}
