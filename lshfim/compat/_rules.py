"""association_rules, from any frame of supports and itemsets."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError, LimitError, brief, require
from lshfim._common.types import NO_LIMIT, Array, Floats, Metric
from lshfim._common.waiting import interruptibly, slabs
from lshfim._data.coding import holds_nanoseconds, stack_rows
from lshfim._data.lists import code_baskets
from lshfim._kernels.base import Run
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT, find_sets
from lshfim._kernels.results import split_itemsets
from lshfim._results.columns import SetColumn
from lshfim._results.measures import MEASURES, quotient
from lshfim.compat._frames import Incomplete, as_pandas, complete

if TYPE_CHECKING:
    from pandas import DataFrame


_BATCH_SPLITS = 1 << 21
_LONGEST = 24  # every split is tried, and a longer itemset alone has more of them than DEFAULT_RESULT_LIMIT
_ROUNDING = 1e-12  # the counts are gone, so a score this close to the threshold, relatively, is on it


def _table(df: Any, run: Run) -> tuple[SetColumn, Floats]:
    """The distinct itemsets, with ascending ids, and their supports."""
    database, labels, _ = code_baskets(df["itemsets"].tolist(), run)
    owners = np.repeat(np.arange(len(df), dtype=np.int64), np.diff(database.indptr))
    ids = interruptibly(len(owners), lambda: (np.sort(owners << 32 | database.indices) & 0xFFFFFFFF).astype(np.int32))
    columns = database.indptr, ids
    firsts = find_sets(*columns, *columns, len(labels), run)
    supports = np.empty(len(df))
    supports[firsts] = df["support"].to_numpy(float)  # the last of a repeated itemset counts
    distinct = np.flatnonzero(firsts == np.arange(len(df)))
    plain = tuple(
        label.item() if isinstance(label, np.generic) and not holds_nanoseconds(label) else label for label in labels
    )
    return SetColumn(*columns, plain)[distinct].packed(), supports[distinct]


def _splits(sets: SetColumn, may_lack: bool, run: Run) -> Iterator[tuple[SetColumn, Array]]:
    """Batches of (itemset, antecedent, consequent), as positions in a table that starts with `sets`."""
    sizes, n_sets = sets.sizes(), len(sets)
    if sizes.max() > _LONGEST:
        raise LimitError(f"An itemset of {sizes.max()} items has too many splits. Use max_len, or Itemsets.rules.")
    batches = np.cumsum(2.0**sizes) // max(_BATCH_SPLITS, 4 * n_sets)
    cuts = [0, *(np.flatnonzero(np.diff(batches)) + 1).tolist(), n_sets]
    anywhere = np.ones(len(sets.labels), np.uint8)
    for first, end in itertools.pairwise(cuts):
        while True:
            found = split_itemsets(
                sets.offsets, sets.item_ids, np.ones(len(sets), np.int64), run, first=first, end=end, n_rows=1,
                min_confidence=0, min_lift=0, may_precede=anywhere, may_follow=anywhere, max_antecedent=NO_LIMIT,
                max_consequent=NO_LIMIT, non_redundant=False, max_rules=NO_LIMIT, max_lacking=3 * DEFAULT_RESULT_LIMIT,
                look_ahead=NO_LIMIT,
            )  # fmt: skip
            if isinstance(found, str):
                raise LimitError("These itemsets have too many splits. Use max_len, or Itemsets.rules.")
            positions, lacking, _ = found
            if lacking is None:
                break
            if not may_lack:
                raise KeyError(
                    f"df lacks the support of the subset {{{brief(next(SetColumn(*lacking, sets.labels).tuples()))}}}. "
                    "Pass all the frequent itemsets or support_only=True, or use Itemsets.rules, which counts them."
                )
            sets = SetColumn(*stack_rows([(sets.offsets, sets.item_ids), lacking]), sets.labels)
        yield sets, positions


class _Unknowns:
    """Corrects the measures that rest on confidence, for a frame with NaN."""

    def __init__(self, df_orig: Any, n_rows: int, labels: Sequence[Any]) -> None:
        self._data, self._n_rows = Incomplete(as_pandas(df_orig, "df_orig")), n_rows
        are_positions = all(isinstance(label, int) and 0 <= label < self._data.width for label in labels)
        columns = np.array(labels) if are_positions else df_orig.columns.get_indexer(list(labels))
        if (columns < 0).any():
            raise KeyError(f"df_orig has no column {brief(np.array(labels, object)[columns < 0])}.")
        self._columns = columns.astype(np.int32)

    def measures(self, sets: SetColumn, positions: Array, a: Floats, c: Floats, both: Floats) -> dict[str, Floats]:
        data, table = self._data, SetColumn(sets.offsets, self._columns[sets.item_ids], ())
        whole, left, right = (table[positions[:, i]] for i in range(3))

        def n_known(side: SetColumn) -> Any:
            return self._n_rows - data.n_rows + data.count(None, side)

        def confidence(given: SetColumn, other: SetColumn, support: Floats) -> Floats:
            undecided = data.count(given, None) - data.count(given, other)
            return both * n_known(whole) / (support * n_known(given) - undecided)  # type: ignore[no-any-return]

        forward = confidence(left, right, a)
        return {
            "confidence": forward,
            "lift": forward / c,
            "representativity": n_known(whole) / self._n_rows,
            "conviction": np.where(forward < 1 - _ROUNDING, (1 - c) / (1 - forward), np.inf),
            "certainty": np.where(c == 1, 0, (forward - c) / (1 - c)),
            "kulczynski": (forward + confidence(right, left, c)) / 2,
        }


def _measure(
    names: Sequence[str], sets: SetColumn, positions: Array, supports: Floats, unknowns: Any
) -> dict[str, Floats]:
    columns = {name: np.empty(len(positions)) for name in names}
    with np.errstate(divide="ignore", invalid="ignore"):
        for rows in slabs(len(positions)):
            both, a, c = (supports[positions[rows, i]] for i in range(3))
            corrected = unknowns.measures(sets, positions[rows], a, c, both) if unknowns else {}
            for name, column in columns.items():
                column[rows] = corrected[name] if name in corrected else quotient(name, a, c, both, 1)
    return columns


def _short_consequents_first(sets: SetColumn, positions: Array) -> Array:
    return interruptibly(
        len(positions), lambda: positions[np.lexsort([sets.sizes()[positions[:, 2]], positions[:, 0]])]
    )


def association_rules(
    df: DataFrame,
    num_itemsets: int | None = 1,
    df_orig: DataFrame | None = None,
    null_values: bool = False,
    metric: Metric = "confidence",
    min_threshold: float = 0.8,
    support_only: bool = False,
    return_metrics: Sequence[Metric] = list(get_args(Metric)),
) -> DataFrame:
    """Every split of the itemsets in `df` whose `metric` reaches `min_threshold`.

    With `null_values`, `df_orig` is the one-hot frame and `num_itemsets` its number of rows.

    Returns:
        A pandas DataFrame with the columns `antecedents`, `consequents` and those of `return_metrics`.

    Example:
        >>> import pandas as pd
        >>> onehot = pd.DataFrame({"tea": [True, True, True], "jam": [True, True, False]})
        >>> itemsets = lshfim.compat.apriori(onehot, min_support=0.5, use_colnames=True)
        >>> lshfim.compat.association_rules(itemsets, min_threshold=0.9)["antecedents"].tolist()
        [frozenset({'jam'})]
    """
    if null_values and (df_orig is None or num_itemsets in (1, None)):
        raise TypeError("null_values=True needs df_orig, the one-hot frame, and num_itemsets, its number of rows.")
    if df_orig is not None and not null_values:
        complete(df_orig, "df_orig", "association_rules")
    if len(as_pandas(df)) == 0:
        raise InputError("df is empty, so there are no rules. Mine with a lower min_support.")
    if not {"support", "itemsets"} <= set(df.columns):
        raise InputError(f"df must have the columns 'support' and 'itemsets', but has {brief(df.columns)}.")
    scored = "support" if support_only else checks.choice("metric", metric, MEASURES)
    names = [checks.choice("return_metrics", name, MEASURES) for name in return_metrics]
    threshold = checks.number("min_threshold", min_threshold, "[-inf, inf]")
    threshold = threshold * (1 - np.sign(threshold) * _ROUNDING) - (0 if scored == "support" else _ROUNDING / 1000)

    run = Run()
    sets, supports = _table(df, run)
    unknowns = _Unknowns(df_orig, num_itemsets or 0, sets.labels) if null_values and not support_only else None
    kept = []
    for sets, positions in _splits(sets, support_only, run):  # noqa: B020 - the table grows by what it lacks
        scores = (
            supports[positions[:, 0]]
            if support_only
            else _measure([scored], sets, positions, supports, unknowns)[scored]
        )
        kept.append(positions[scores >= threshold])
        if sum(map(len, kept)) > DEFAULT_RESULT_LIMIT:
            raise LimitError(
                f"There are more than {DEFAULT_RESULT_LIMIT:,} rules. Raise min_threshold, or use Itemsets.rules."
            )
    positions = np.concatenate(kept)
    pandas = require("pandas", "pandas")
    if len(positions) == 0:
        return pandas.DataFrame(columns=["antecedents", "consequents", *names])
    positions = _short_consequents_first(sets, positions)
    if support_only:
        measures = {name: np.full(len(positions), np.nan) for name in names} | {"support": supports[positions[:, 0]]}
    else:
        measures = _measure(names, sets, positions, supports, unknowns)
    sides = sets[positions[:, 1:].T.reshape(-1)].frozensets().reshape(2, -1)
    return pandas.DataFrame({"antecedents": sides[0], "consequents": sides[1], **measures}, copy=False)
