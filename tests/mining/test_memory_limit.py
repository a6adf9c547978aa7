"""`memory_limit` is a promise: the peak of a child process grows by at most the limit and a quarter."""

import gzip
import json
import lzma
import threading
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from helpers.baskets import random_rows
from helpers.choices import TARGETS
from helpers.memory import no_leak, peak_growth

import lshfim
from lshfim import LimitError, datasets
from lshfim._kernels.base import MemoryAccount
from lshfim._readers.compression import zstd_module

LONG = {"transaction": "order", "item": "sku"}
IMPORTS = "import hashlib, numpy.random, warnings; warnings.simplefilter('ignore')"
ARROW_IMPORTS = f"{IMPORTS}; import pandas, pyarrow.compute, pyarrow.ipc, pyarrow.parquet"


def as_lines(rows, sep=" "):
    return "".join(sep.join(map(str, row)) + "\n" for row in rows if row)


def assert_kept(megabytes, path, outcome, reading=None, **options):
    """The outcome is a number of itemsets, or None for a refusal."""
    work = f"""
        try:
            source = lshfim.scan({str(path)!r}, **{reading or {}})
            outcome = len(lshfim.mine(source, memory_limit="{megabytes}M", **{options}))
        except lshfim.LimitError as error:
            assert "memory_limit" in str(error), error
            outcome = None
        assert outcome == {outcome}, outcome
    """
    imports = ARROW_IMPORTS if path.suffix in (".parquet", ".feather") else IMPORTS
    assert peak_growth(imports, work) <= 1.25 * megabytes * 2**20


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    """One file that fits the sample, and one that takes passes."""
    folder = tmp_path_factory.mktemp("dense")
    for n_rows in (3000, 30_000):
        (folder / f"{n_rows}.dat").write_text(as_lines(datasets.survey(n_rows, n_questions=37, n_answers=2)))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("n_rows", [3000, 30_000])
def test_each_target_runs_or_is_refused_within_the_limit(target, n_rows, dense):
    path = dense / f"{n_rows}.dat"
    assert_kept(32, path, len(lshfim.mine(path, 0.42, target=target)), min_support=0.42, target=target)
    assert_kept(32, path, None, min_support=0.01, target=target)


@pytest.fixture(scope="module")
def baskets():
    return [[f"item {item}" for item in row] for row in datasets.quest(25_000, n_items=300) if row]


def onehot_table(baskets):
    labels = sorted({item for basket in baskets for item in basket})
    cells = np.zeros((len(labels), len(baskets)), np.int8)
    places = {label: i for i, label in enumerate(labels)}
    for row, basket in enumerate(baskets):
        cells[[places[item] for item in basket], row] = 1
    return pa.table(dict(zip(labels, cells, strict=True)))


def long_table(baskets):
    orders = np.repeat(np.arange(len(baskets)), list(map(len, baskets)))
    table = pa.table({"order": orders, "sku": [item for basket in baskets for item in basket]})
    return table.take(np.random.default_rng(0).permutation(len(orders)))


def write_table(table, path):
    if path.suffix == ".csv":
        table.to_pandas().to_csv(path, index=False)
    elif path.suffix == ".parquet":
        pq.write_table(table, path, row_group_size=100_000)
    else:
        pyarrow.feather.write_feather(table, path, chunksize=10_000)


WRITERS = {
    "baskets.dat": lambda rows, path: path.write_text(as_lines(rows).replace("item ", "") * 40),
    "baskets.csv": lambda rows, path: path.write_text(as_lines(rows, ",") * 20),
    "baskets.csv.gz": lambda rows, path: path.write_bytes(gzip.compress(as_lines(rows, ",").encode(), 1) * 20),
    "baskets.jsonl": lambda rows, path: path.write_text("".join(json.dumps(row) + "\n" for row in rows) * 6),
    **dict.fromkeys(
        ["baskets.parquet", "baskets.feather"],
        lambda rows, path: write_table(pa.concat_tables([pa.table({"items": rows})] * 16), path),
    ),
    **dict.fromkeys(
        ["onehot.csv", "onehot.parquet", "onehot.feather"], lambda rows, path: write_table(onehot_table(rows), path)
    ),
    **dict.fromkeys(["long.csv", "long.parquet"], lambda rows, path: write_table(long_table(rows * 3), path)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_streamed_within_the_limit(name, baskets, tmp_path):
    WRITERS[name](baskets, path := tmp_path / name)
    megabytes = 48 if path.suffix in (".parquet", ".feather") else 16  # pyarrow takes 20 MB for any file
    n_itemsets = len(lshfim.mine(baskets, 0.02))
    assert_kept(megabytes, path, n_itemsets, LONG if "long" in name else {}, min_support=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "megabytes", "outcome", "options"),
    [
        (lambda: as_lines(random_rows(2000, 40)), 16, 10, {"top_k": 10, "min_len": 5}),
        (lambda: "1\n" * 10**7, 32, 1, {"min_support": 0.5}),
        (lambda: "tea\n" * 10**7, 32, 1, {"min_support": 0.5}),
        (lambda: "".join(f"b{i % 9},a{i}\n" for i in range(200_000)), 64, 9, {"min_support": 0.1}),
        (lambda: "".join(f"b{i % 9},a{i}\n" for i in range(10**6)), 32, None, {"min_support": 0.1}),
    ],
    ids=["ties", "rows of one number", "rows of one word", "many items", "too many items"],
)
def test_awkward_shapes_within_the_limit(text, megabytes, outcome, options, tmp_path):
    (path := tmp_path / "data.txt").write_text(text())
    assert_kept(megabytes, path, outcome, {"layout": "baskets", "header": False}, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "n_lines", "times", "megabytes", "outcome"),
    [
        (lambda i: f"b{i % 9},Crème brûlée of the Größe that is called {i}.0\n", 160_000, 1, 56, 9),
        (lambda i: f"{i:x}z" + ("," if i % 20 else "\n"), 230_000, 4, 56, 0),
        (lambda i: f"{i:x}z" + ("," if i % 20 else "\n"), 10**6, 1, 128, None),
        (lambda i: f"{i % 9} {i + 100}\n", 10**6, 1, 32, None),
    ],
    ids=["names that may be alike", "short words that recur", "too many short words", "too many numbers"],
)
def test_items_that_take_most_of_the_limit(line, n_lines, times, megabytes, outcome, tmp_path):
    (path := tmp_path / "data.txt").write_text("".join(map(line, range(n_lines))) * times, "utf-8")
    assert_kept(megabytes, path, outcome, {"layout": "baskets", "header": False}, min_support=0.1)


def crowded_rows():
    """Their labels take over half of a limit of 2M."""
    return [[f"item {i % 5}", f"item {5 + i % 3}", f"item {10 + i // 3}"] for i in range(21_000)]


CROWDED_WRITERS = {
    **{name: WRITERS[name] for name in ("long.csv", "long.parquet")},
    "baskets.dat": lambda rows, path: path.write_text(as_lines(rows).replace("item ", "")),
    "quoted.csv": lambda rows, path: path.write_text("".join(f'{a},"{b},\nor so",{c}\n' for a, b, c in rows)),
    "baskets.jsonl": lambda rows, path: path.write_text("".join(json.dumps(row) + "\n" for row in rows)),
    **dict.fromkeys(
        ["baskets.parquet", "baskets.feather"], lambda rows, path: write_table(pa.table({"items": rows}), path)
    ),
}


@pytest.mark.core
@pytest.mark.parametrize("name", CROWDED_WRITERS)
def test_smaller_chunks_beside_many_items_give_the_same_result(name, tmp_path):
    CROWDED_WRITERS[name](crowded_rows(), path := tmp_path / name)
    options = LONG if "long" in name else {"layout": "baskets", "header": False} if name == "quoted.csv" else {}
    whole = lshfim.mine(lshfim.read(path, **options), 0.05)
    streamed = lshfim.mine(lshfim.scan(path, **options), 0.05, memory_limit="2M")
    assert len(whole) == 5 + 3 + 5 * 3
    assert (streamed.to_dict(), streamed.n_transactions) == (whole.to_dict(), whole.n_transactions)


@pytest.mark.core
def test_a_large_top_k_is_not_refused_for_what_the_threshold_rules_out():
    data = datasets.quest(60_000)
    assert lshfim.mine(data, 0.01, top_k=10**6, memory_limit="8M").to_dict() == lshfim.mine(data, 0.01).to_dict()


@pytest.mark.core
@pytest.mark.parametrize("target", TARGETS)
def test_the_ties_of_top_k_are_those_in_memory(target):
    cells = np.tile(np.random.default_rng(0).random((40, 12)) < 0.6, (200, 1))
    data = lshfim.Transactions.from_onehot(cells, list("lkjihgfedcba"))
    for k in (7, 50, 111):
        streamed = lshfim.mine(data, 0.1, top_k=k, target=target, memory_limit="2M")
        assert streamed.stats.passes > 1
        assert streamed.to_dict() == lshfim.mine(data, 0.1, top_k=k, target=target).to_dict()


@pytest.mark.core
@pytest.mark.parametrize(
    "rows", [[range(20_000)], [range(16)], datasets.survey(20_000)], ids=["items", "sets", "passes"]
)
def test_a_refusal_says_that_its_figure_is_a_lower_bound(rows):
    with no_leak(), pytest.raises(LimitError, match=r"needs at least [\d,]+\. That is only a lower bound"):
        lshfim.mine(rows, 0.01, memory_limit="1M")


@pytest.mark.core
@pytest.mark.parametrize("n_columns", [64, 203])
def test_a_wide_parquet_table_is_read_by_columns(n_columns, tmp_path):
    cells = (np.random.default_rng(0).random((n_columns, 700)) < 0.1).astype(np.int64)
    columns = {
        f"item {i}": [cells[i], cells[i] > 0, pa.array(cells[i] * 1.0, mask=cells[i] == 0)][i % 3]
        for i in range(n_columns)
    }
    pq.write_table(pa.table({"id": np.arange(700)} | columns), tmp_path / "wide.parquet", row_group_size=300)
    whole, streamed = (lshfim.mine(tmp_path / "wide.parquet", 0.02, memory_limit=limit) for limit in (None, "2M"))
    assert (streamed.to_dict(), streamed.n_transactions) == (whole.to_dict(), 700)
    cells[60, 650] = 7
    pq.write_table(pa.table(columns | {"item 60": cells[60]}), tmp_path / "wide.parquet", row_group_size=300)
    with pytest.raises(lshfim.InputError, match="row 651, column 'item 60' holds 7"):
        lshfim.mine(lshfim.scan(tmp_path / "wide.parquet", layout="onehot"), 0.02, memory_limit="2M")


@pytest.mark.core
def test_a_feather_batch_that_cannot_keep_the_limit_is_told(tmp_path):
    pyarrow.feather.write_feather(pa.table({"items": [[1, 2, 3]] * 60_000}), tmp_path / "data.feather")
    with pytest.warns(UserWarning, match="smaller chunksize"):
        assert len(lshfim.mine(tmp_path / "data.feather", 1, memory_limit="2M")) == 7


@pytest.mark.core
def test_a_chunk_of_the_user_s_may_be_larger_than_the_limit():
    rows = [[1, 2], [2, 3]] * 200_000
    assert len(lshfim.mine_chunks([rows], 0.5, memory_limit="1M")) == 5


@pytest.mark.core
def test_an_account_binds_the_threads_of_its_own_call_only(eager_threads):
    data, others = datasets.survey(2000), []
    with no_leak(), MemoryAccount(1 << 20) as account:
        thread = threading.Thread(target=lambda: others.append(len(lshfim.mine(data, 0.03))))
        thread.start()
        thread.join()
        assert not account.has_refused
        with pytest.raises(MemoryError):
            lshfim.mine(data, 0.03, n_jobs=2)
        assert account.has_refused
        for _ in range(20):  # what was released is no longer charged
            lshfim.mine(data, 0.3, n_jobs=2)
    assert others == [len(lshfim.mine(data, 0.03))]


def packed(format, window_bits):
    text = b"".join(b"0 %d\n1 %d %d\n" % (1000 + i, 2000 + i, 3000 + i) for i in range(500)) * 3000  # 28 MB
    if format == "xz":
        return lzma.compress(text, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 1 << window_bits}])
    packer = zstd_module().ZstdCompressor(options={zstd_module().CompressionParameter.window_log: window_bits})
    return packer.compress(text) + packer.flush()


@pytest.mark.parametrize(("format", "window_bits"), [("xz", 26), ("zstd", 27)])
def test_a_window_that_outgrows_the_limit_is_named(format, window_bits, tmp_path):
    (path := tmp_path / "data").write_bytes(packed(format, window_bits))
    assert_kept(32, path, None, min_support=0.5)
    window = 1 << (window_bits - 20)
    with pytest.raises(LimitError, match=f"{format} .* window of {window} MB. That needs a limit of {4 * window} MB"):
        lshfim.mine(path, 0.5, memory_limit="32M")
    assert len(lshfim.mine(path, 0.5, memory_limit=f"{4 * window}M")) == 2


@pytest.mark.parametrize("format", ["xz", "zstd"])
def test_a_window_of_a_quarter_of_the_limit_is_kept_within_it(format, tmp_path):
    (path := tmp_path / "data").write_bytes(packed(format, 23))
    assert_kept(32, path, 2, min_support=0.5)


def test_a_large_zip_that_is_not_deflated_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "data.zip", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("data.dat", "1 2\n3\n" * 600_000)
    with pytest.raises(LimitError, match="not packed with Deflate"):
        lshfim.mine(path, 0.5, memory_limit="8M")
    assert len(lshfim.mine(path, 0.5, memory_limit="16M")) == 4


def test_threads_need_little_memory_to_share_wide_nodes_whose_children_are_dismissed_at_once():
    generator = np.random.default_rng(0)
    rows = [list(range(3000))] * 2 + [generator.choice(3000, 5, replace=False).tolist() for _ in range(1500)]
    alone = lshfim.mine(rows, min_count=2, target="closed", n_jobs=1)
    shared = lshfim.mine(rows, min_count=2, target="closed", n_jobs=2, memory_limit="48M")
    assert list(shared) == list(alone)
