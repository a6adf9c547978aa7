"""On a real cluster of two executors, bound to the loopback address."""

import importlib.util
import os
import sys

import pytest
from helpers.choices import TARGETS
from helpers.processes import need, unless_ci
from helpers.project import ROOT, blocks, run_example

import lshfim
from lshfim import datasets

pytestmark = pytest.mark.xdist_group("spark")  # one worker starts the cluster, and does so early

ROWS = sorted([f"i{item}" for item in row] for row in datasets.quest(3000, n_items=60, n_patterns=30, mean_length=6))
ROWS += [["i1", None, "i1"], [], None]
# Most of the time goes to starting three virtual machines, and they end before optimised code pays.
SHORT_LIVED_JAVA = (
    "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    unless_ci(importlib.util.find_spec("pyspark"), "pyspark, for the Spark tests")
    need("java")
    import pyspark

    # This home lacks the zipped source of pyspark, which each worker would compile. They import the installed one.
    home = tmp_path_factory.mktemp("spark")
    for folder in ("bin", "jars"):
        (home / folder).symlink_to(os.path.join(pyspark.__path__[0], folder))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(home))
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("JAVA_TOOL_OPTIONS", SHORT_LIVED_JAVA)
        session = (
            pyspark.sql.SparkSession.builder.master("local-cluster[2,1,1024]")
            .config("spark.driver.host", "127.0.0.1")
            .config("spark.driver.bindAddress", "127.0.0.1")
            .config("spark.executorEnv.PYTHONPATH", os.path.dirname(lshfim.__path__[0]))
            .config("spark.ui.enabled", "false")
            .config("spark.sql.shuffle.partitions", "3")
            .config("spark.sql.codegen.wholeStage", "false")
            .config("spark.sql.codegen.factoryMode", "NO_CODEGEN")
            .config("spark.locality.wait", "0")
            .getOrCreate()
        )
        yield session
        session.stop()


@pytest.fixture(scope="module")
def df(spark):
    """Sorted rows, in partitions of which one is empty and one has three rows."""
    parts = [ROWS[:2000], [], ROWS[2000:-3], ROWS[-3:]]
    rdd = spark.sparkContext.parallelize(parts, len(parts)).flatMap(lambda part: [(row,) for row in part])
    return spark.createDataFrame(rdd, "items array<string>").cache()


@pytest.mark.parametrize(
    "options", [*({"target": target} for target in TARGETS), {"top_k": 30, "exclude": ["i1"]}], ids=str
)
def test_an_array_column(df, options):
    result, expected = lshfim.spark.mine(df, 0.05, **options), lshfim.mine(ROWS, 0.05, **options)
    assert sorted(result.counts) == sorted(expected.counts)
    assert "top_k" in options or result.to_dict() == expected.to_dict()
    assert (result.n_transactions, result.labels) == (len(ROWS), expected.labels)
    assert result.stats.passes >= 2


def test_a_long_table_and_rules(spark):
    long = spark.createDataFrame(
        [(i, item) for i, row in enumerate(ROWS) for item in row or [None]], "`o.id` int, sku string"
    )
    options = {"min_count": 150, "target": "maximal", "min_len": 2}
    result, expected = lshfim.spark.mine(long, transaction="o.id", item="sku", **options), lshfim.mine(ROWS, **options)
    assert (result.to_dict(), result.n_transactions) == (expected.to_dict(), sum(map(bool, ROWS)))
    assert (
        result.rules(0.5, max_consequent_len=1).to_dict() == expected.rules(0.5, max_consequent_len=1).to_dict() != {}
    )


def test_text_with_a_collation(spark):
    long = spark.sql(
        "SELECT o, collate(s, 'UTF8_LCASE') AS s FROM VALUES (1, 'tea'), (1, 'jam'), (2, 'tea') AS t(o, s)"
    )
    baskets = long.groupBy("o").agg({"s": "collect_list"}).toDF("o", "items")
    for result in (lshfim.spark.mine(long, 0.5, transaction="o", item="s"), lshfim.spark.mine(baskets, 0.5)):
        assert sorted(result) == [(("jam",), 1), (("jam", "tea"), 1), (("tea",), 2)]


def test_a_task_that_fails_once_leaves_the_counts_exact(df, tmp_path):
    def flaky(batches):
        from pyspark import TaskContext

        yield from batches
        if TaskContext.get().partitionId() == 0 and TaskContext.get().attemptNumber() == 0:
            (tmp_path / "failed").touch()
            raise RuntimeError("once, after handing over all its rows")

    assert lshfim.spark.mine(df.mapInArrow(flaky, df.schema), 0.05).to_dict() == lshfim.mine(ROWS, 0.05).to_dict()
    assert (tmp_path / "failed").exists()


def test_dataframes_with_mllibs_names(spark):
    result = lshfim.mine([["a", "b"], ["a"]], min_count=1).sorted()
    assert [row.asDict() for row in lshfim.spark.to_dataframe(result).collect()] == [
        {"items": list(items), "freq": count} for items, count in result
    ]
    assert lshfim.spark.to_dataframe(result.rules(), spark).first().asDict() == {
        "antecedent": ["b"], "consequent": ["a"], "confidence": 1, "lift": 1, "support": 0.5,
    }  # fmt: skip
    assert lshfim.spark.to_dataframe(result[:0]).count() == 0


def test_errors(df, spark):
    for call, message in [
        (lambda: lshfim.spark.mine(df, 0.5, items="things"), "not a column"),
        (lambda: lshfim.spark.mine(spark.range(1), 0.5, items="id"), "must be an array"),
        (lambda: lshfim.spark.mine(df, 0.5, method="sampling"), "method='sampling'"),
        (
            lambda: lshfim.spark.mine(spark.sql("select int(null) o, 1 i"), 1, transaction="o", item="i"),
            "null transaction",
        ),
        (lambda: lshfim.mine(df, 0.5), "lshfim.spark.mine"),
    ]:
        with pytest.raises(lshfim.InputError, match=message):
            call()


def test_the_example_in_the_docs(spark):
    (code,) = (code for language, code in blocks(ROOT / "docs/large-data.md") if language == "python spark")
    exec(code, names := {"spark": spark, "lshfim": lshfim})
    assert len(names["itemsets"]) == 3


@pytest.mark.parametrize("name", lshfim.spark.__all__)
def test_the_examples_in_the_docstrings(name, spark):
    run_example(getattr(lshfim.spark, name), spark=spark)


def test_nan_keys_are_refused_and_a_dotted_name_is_read(spark):
    sales = spark.createDataFrame([(1.0, "tea"), (float("nan"), "jam")], "order double, sku string")
    with pytest.raises(lshfim.InputError, match="null transaction, or NaN"):
        lshfim.spark.mine(sales, 0.5, transaction="order", item="sku")
    carts = spark.createDataFrame([(["tea", "jam"],), (["tea"],)], "`cart.items` array<string>")
    assert list(lshfim.spark.mine(carts, 1, items="cart.items")) == [(("tea",), 2)]
