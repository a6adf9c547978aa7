"""Data larger than memory: one machine under a limit, and Spark."""

import os
import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from bench import miners
from bench.harness import Case, Limits, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload

FILE_BYTES = 800 * 10**6
SPARK_JOBS = [(100_000, 0.005), (1_000_000, 0.005)]


def from_file(path: str, min_support: float, memory_limit: str | None) -> Case:
    import lshfim

    return lambda: lshfim.mine(path, min_support, memory_limit=memory_limit), miners.lshfim_facts


def _write_large_file(path: Path) -> None:
    """Rows drawn from a pool of generated ones, which is far quicker to write than all new rows."""
    from lshfim import datasets

    pool, draws = [" ".join(map(str, row)) + "\n" for row in datasets.quest(500_000) if row], random.Random(0)
    with path.open("w") as file:
        while file.tell() < FILE_BYTES:
            file.write("".join(draws.choices(pool, k=50_000)))


def streaming(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """An 800 MB FIMI file with memory_limit="256M"."""
    report.table(
        "An 800 MB file", ["support", "rows", "itemsets", "passes", "ms", "peak MB", "in memory: ms", "peak MB"]
    )
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        _write_large_file(path := Path(folder, "large.dat"))
        for min_support in (0.005, 0.002):
            whole, streamed = (
                measure(from_file, str(path), min_support, limit, limits=limits) for limit in (None, "256M")
            )
            answer = {name: whole.facts.get(name, -1) for name in ("itemsets", "count_sum")}
            runs.append(report.expect(f"streaming at {min_support}", streamed, **answer))
            facts = [f"{streamed.facts.get(name, 0):,}" for name in ("rows", "itemsets", "passes")]
            report.row(
                min_support,
                *facts,
                milliseconds(streamed),
                f"{streamed.peak_mb:,.0f}",
                milliseconds(whole),
                f"{whole.peak_mb:,.0f}",
            )
    print()
    report.goal("peak MB, most", max(run.peak_mb for run in runs), at_most=400)
    report.goal("passes, most", max(run.facts.get("passes", 99) for run in runs), at_most=3)


def on_spark(n_rows: int, min_support: float, is_ours: bool) -> Case:
    """Two executors of one core and 2 GB. The frame is cached, and both sides have run once on a few rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq
    import pyspark
    from pyspark.ml.fpm import FPGrowth

    import lshfim

    os.environ.update(SPARK_HOME=pyspark.__path__[0], SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    session = (
        pyspark.sql.SparkSession.builder.master("local-cluster[2,1,2048]")
        .config("spark.executor.memory", "2g")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.executorEnv.PYTHONPATH", os.path.dirname(lshfim.__path__[0]))
        .config("spark.ui.enabled", "false")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as folder:
        baskets = pa.array(map(list, lshfim.datasets.quest(n_rows)), pa.list_(pa.int32()), size=n_rows)
        pq.write_table(pa.table({"items": baskets}), f"{folder}/data.parquet")
        df = session.read.parquet(folder).repartition(4).cache()
        df.count()

    def ours(df: object, support: float) -> list[int]:
        return lshfim.spark.mine(df, support).counts.tolist()

    def theirs(df: object, support: float) -> list[int]:
        return [row.freq for row in FPGrowth(minSupport=support).fit(df).freqItemsets.collect()]

    mine = ours if is_ours else theirs
    mine(df.sample(2000 / n_rows, seed=0), 0.02)
    return lambda: mine(df, min_support), lambda counts: {"itemsets": len(counts), "count_sum": sum(counts)}


def spark(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Against MLlib's FPGrowth on the same local cluster. The time cap includes starting the cluster."""
    report.table("Spark, two executors", ["rows", "support", "itemsets", "lshfim ms", "FPGrowth ms", "times"])
    limits, leads = (
        replace(limits, gigabytes=None, seconds=2 * limits.seconds),
        [],
    )  # a JVM reserves far more than it uses
    for job in SPARK_JOBS:
        ours, theirs = (measure(on_spark, *job, is_ours, limits=limits) for is_ours in (True, False))
        report.expect(f"spark on {job}", ours, **theirs.facts)
        leads += [] if theirs.failure else [theirs.seconds / ours.seconds]
        lead = "" if theirs.failure else f"{leads[-1]:.1f}"
        report.row(
            f"{job[0]:,}", job[1], f"{ours.facts.get('itemsets', 0):,}", milliseconds(ours), milliseconds(theirs), lead
        )
    print()
    report.goal("over FPGrowth where it finished, least", min(leads, default=float("nan")), 5)
