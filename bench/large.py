"""Data larger than memory: one machine under a limit, and Spark."""

import os
import random
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench import miners
from bench.harness import Case, Limits, measure
from bench.report import Report, milliseconds
from bench.workloads import Workload

FILE_BYTES = 800 * 10**6
SPARK_ROWS, SPARK_SUPPORT = 1_000_000, 0.005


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


def on_spark(n_rows: int, min_support: float, patience: float) -> Case:
    """Two executors of one core and 2 GB. The frame is cached, and both sides have run once on a few rows.

    FPGrowth runs in the check, on the same cluster, and is cancelled after `patience` seconds.
    """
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
    data = lshfim.datasets.quest(n_rows)
    with tempfile.TemporaryDirectory() as folder:
        baskets = pa.array(map(list, data), pa.list_(pa.int32()), size=n_rows)
        pq.write_table(pa.table({"items": baskets}), f"{folder}/data.parquet")
        df = session.read.parquet(folder).repartition(4).cache()
        df.count()

    def fpgrowth(frame: Any, support: float) -> list[int]:
        return [row.freq for row in FPGrowth(minSupport=support).fit(frame).freqItemsets.collect()]

    def check(result: Any) -> dict[str, Any]:
        timer, started = threading.Timer(patience, session.sparkContext.cancelAllJobs), time.perf_counter()
        timer.start()
        try:
            counts = fpgrowth(df, min_support)
        except Exception:
            if time.perf_counter() - started < patience:
                raise
            counts = None
        timer.cancel()
        peer = {"peer_seconds": min(time.perf_counter() - started, patience), "peer_finished": counts is not None}
        expected = lshfim.mine(data, min_support).to_dict()
        is_right = result.to_dict() == expected and (counts is None or sorted(counts) == sorted(expected.values()))
        return miners.lshfim_facts(result) | peer | {"right": int(is_right)}

    few = df.sample(500 / n_rows, seed=0)
    fpgrowth(few, 0.05)
    lshfim.spark.mine(few, 0.05)
    return lambda: lshfim.spark.mine(df, min_support), check


def spark(workloads: list[Workload], limits: Limits, report: Report) -> None:
    """Against MLlib's FPGrowth on the same local cluster. The time cap is FPGrowth's."""
    report.table("Spark, two executors", ["rows", "support", "itemsets", "passes", "lshfim s", "FPGrowth s"])
    # A JVM reserves far more address space than it uses, and takes a while to start.
    roomy = replace(limits, gigabytes=None, seconds=limits.seconds + 300, repeats=1)
    run = report.expect("spark", measure(on_spark, SPARK_ROWS, SPARK_SUPPORT, limits.seconds, limits=roomy), right=1)
    if not run.failure:
        facts = run.facts
        peer = f"{facts['peer_seconds']:.1f}" if facts["peer_finished"] else f"not done after {limits.seconds:g}"
        report.row(f"{SPARK_ROWS:,}", SPARK_SUPPORT, facts["itemsets"], facts["passes"], f"{run.seconds:.1f}", peer)
        print()
        report.goal("over FPGrowth, at least", facts["peer_seconds"] / run.seconds, 5)
