"""Mining Spark DataFrames where they are. It needs the `spark` extra, and lshfim on every executor."""

from __future__ import annotations

import functools
import operator
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from lshfim._common.errors import Error, InputError, require
from lshfim._common.progress import Tracker
from lshfim._data.builder import Builder
from lshfim._data.cells import AS_GIVEN
from lshfim._data.columns import ArrowView
from lshfim._data.layout import Layout, find_column
from lshfim._kernels.base import Run
from lshfim._mining.chunked.budget import Budget
from lshfim._mining.chunked.partitioned import AnyTally, Partitioned, Plan
from lshfim._mining.mine import mine_source, options_of
from lshfim._mining.options import MineOptions
from lshfim._results.arrow import plain_arrow
from lshfim._results.itemsets import Itemsets
from lshfim._results.rules import Rules

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from typing_extensions import Unpack


__all__ = ["mine", "to_dataframe"]

_MOST_PARTITIONS = 64  # each sends a tally to the driver; more are merged, unless the cluster has the cores for them
_CHUNK_ROWS = 200_000


def _tally_partition(plan: Plan[Any], share: float, batches: Iterator[Any]) -> Iterator[Any]:
    """Runs on an executor. A tally is its task's only output, so Spark's retries count nothing twice."""
    pa, context = require("pyarrow", "spark"), require("pyspark", "spark").TaskContext.get()
    tally, run = plan.start(context.partitionId(), share), Run(max(int(context.cpus()), 1))
    waiting: list[Any] = []

    def add_waiting() -> None:
        builder = Builder(AS_GIVEN, run)
        builder.add(ArrowView(pa.chunked_array(waiting)).lists(), Layout("baskets"))
        tally.add(builder.build().rows, run)
        waiting.clear()

    try:
        for batch in batches:
            waiting.append(batch.column(0))
            if sum(map(len, waiting)) >= _CHUNK_ROWS or sum(array.nbytes for array in waiting) > 1 << 24:
                add_waiting()
        if waiting:
            add_waiting()
    except Error as error:  # a retry would not mend it, and the driver should raise it as it is
        tally = error
    yield pa.record_batch([pa.array([pickle.dumps(tally)], pa.binary())], ["tally"])


class _Baskets(Partitioned):
    """A DataFrame of one array column."""

    sample_share = 0.25

    def __init__(self, frame: Any) -> None:
        self._frame, self._n_partitions = frame, _MOST_PARTITIONS
        if hasattr(frame, "_jdf"):  # Spark Connect tells neither number
            most = max(_MOST_PARTITIONS, 2 * frame.sparkSession.sparkContext.defaultParallelism)
            self._n_partitions = min(max(frame.rdd.getNumPartitions(), 1), most)

    def read_once(self, plan: Plan[AnyTally], budget: Budget, run: Run, report: Callable[[int], object]) -> AnyTally:
        share = min(2 / self._n_partitions, 1)
        tallies = self._frame.coalesce(self._n_partitions).mapInArrow(
            lambda batches: _tally_partition(plan, share, batches), "tally binary"
        )
        report(0)
        total, rows = plan.start(), tallies.collect()
        while rows:
            tally = pickle.loads(rows.pop(0)[0])
            if isinstance(tally, Error):
                raise tally
            total.merge(tally)
        report(total.n_rows)
        return total


def _column(df: Any, name: Any, option: str) -> tuple[Any, Any]:
    field = df.schema.fields[find_column(df.columns, name, option)]
    return df["`" + field.name.replace("`", "``") + "`"], field.dataType


def _check_item_type(kind: Any) -> None:
    if kind.typeName() in ("array", "map", "struct"):
        raise InputError(f"Items must be strings, numbers or dates, not {kind.simpleString()}.")


def _without_collation(column: Any, kind: Any) -> Any:
    """Arrow has no collated text. Items are told apart by their exact spelling, as everywhere else."""
    types = require("pyspark.sql.types", "spark")
    if isinstance(kind, types.StringType):
        return column.cast(types.StringType())
    is_texts = isinstance(kind, types.ArrayType) and isinstance(kind.elementType, types.StringType)
    return column.cast(types.ArrayType(types.StringType())) if is_texts else column


def _is_missing(column: Any, kind: Any) -> Any:
    is_float = kind.typeName() in ("float", "double")
    return column.isNull() | require("pyspark.sql.functions", "spark").isnan(column) if is_float else column.isNull()


def _group(df: Any, transaction: str | Sequence[str], item: Any) -> Any:
    """A long table's baskets. Rows with no item are dropped."""
    functions = require("pyspark.sql.functions", "spark")
    names = list(transaction) if isinstance(transaction, list | tuple) else [transaction]
    keys = [_column(df, name, "transaction")[0].alias(f"key{i}") for i, name in enumerate(names)]
    items, kind = _column(df, item, "item")
    _check_item_type(kind)
    rows = df.where(~_is_missing(items, kind)).select(*keys, _without_collation(items, kind).alias("item"))
    return rows.groupBy(*rows.columns[:-1]).agg(functions.collect_set("item").alias("items"))


def mine(
    df: DataFrame,
    min_support: float | None = None,
    items: str = "items",
    *,
    transaction: str | Sequence[str] | None = None,
    item: str | None = None,
    **options: Unpack[MineOptions],
) -> Itemsets:
    """Mine a DataFrame exactly, in a few passes. It takes the options of `lshfim.mine`.

    `items` names an array column. For a long table, name its `transaction` column or columns and its `item` column.
    Only counts and a bounded sample reach the driver. Cache `df` if it is costly to compute.

    Returns:
        `Itemsets`, on the driver.

    Example:
        >>> baskets = spark.createDataFrame([(["tea", "jam"],), (["tea"],)], "items array<string>")
        >>> list(lshfim.spark.mine(baskets, min_count=2))
        [(('tea',), 2)]
    """
    checked, started = options_of("spark.mine", min_support, options), time.perf_counter()
    if not isinstance(df, require("pyspark.sql", "spark").DataFrame):
        raise InputError(f"df must be a Spark DataFrame, not {type(df).__name__}. For other data, use lshfim.mine.")
    if df.isStreaming:
        raise InputError("df is a stream, but it has to be read more than once. Mine a batch DataFrame.")
    with Tracker(checked.progress, checked.n_threads) as tracker:
        if transaction is None:
            column, kind = _column(df, items if item is None else item, "items")
            if kind.typeName() != "array":
                raise InputError(
                    f"The items column must be an array, not {kind.simpleString()}. "
                    "For one item a row, pass transaction= and item=."
                )
            _check_item_type(kind.elementType)
            baskets = df.select(_without_collation(column, kind).alias("items"))
            return mine_source(_Baskets(baskets), checked, tracker, started)
        groups = _group(df, transaction, items if item is None else item).persist()
        try:
            keys = (_is_missing(groups[key.name], key.dataType) for key in groups.schema.fields[:-1])
            if not groups.where(functools.reduce(operator.or_, keys)).isEmpty():
                raise InputError("Some rows have an item but a null transaction, or NaN. Fill or remove such rows.")
            return mine_source(_Baskets(groups.select("items")), checked, tracker, started)
        finally:
            groups.unpersist()


def to_dataframe(result: Itemsets | Rules, spark: SparkSession | None = None) -> DataFrame:
    """Export a result to Spark, in the given or else the active session.

    Itemsets give `items` and `freq`. Rules give `antecedent`, `consequent`, `confidence`, `lift` and `support`.

    Returns:
        A Spark DataFrame with those columns, which are named as MLlib's are.

    Example:
        >>> itemsets = lshfim.mine([["tea", "jam"], ["tea", "jam"], ["tea"]], min_count=2)
        >>> lshfim.spark.to_dataframe(itemsets, spark).columns
        ['items', 'freq']
    """
    if isinstance(result, Itemsets):
        names = {"itemsets": "items", "count": "freq"}
    elif isinstance(result, Rules):
        names = {"antecedents": "antecedent", "consequents": "consequent"} | {
            n: n for n in ("confidence", "lift", "support")
        }
    else:
        raise InputError(f"result must be Itemsets or Rules, not {type(result).__name__}.")
    pa = require("pyarrow", "spark")
    table = plain_arrow(result.to_arrow().select(list(names))).rename_columns(list(names.values()))
    types = [pa.list_(kind.value_type) if pa.types.is_large_list(kind) else kind for kind in table.schema.types]
    spark = spark or require("pyspark.sql", "spark").SparkSession.active()
    schema = pa.schema(zip(table.column_names, types, strict=True))
    if len(result) == 0:  # PySpark cannot convert list columns that have no rows
        return spark.createDataFrame(pa.Table.from_pylist([{}], schema)).limit(0)
    return spark.createDataFrame(table.cast(schema))
