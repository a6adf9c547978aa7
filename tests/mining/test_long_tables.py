"""A long table under `memory_limit` gives what it gives in memory, in any row order, and leaves no file behind."""

import errno
import gc
import io
import os
import random
import sys
import tempfile

import pytest
from helpers.saving import as_csv, as_jsonl, as_parquet
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim._mining.chunked.budget import Budget

pytestmark = pytest.mark.core

SAVED = {
    "csv": lambda rows: as_csv(rows).encode(),
    "jsonl": lambda rows: as_jsonl(rows).encode(),
    "parquet": as_parquet,
}


def sales(n_orders):
    draw = random.Random(0)
    rows = [[order, f"item {int(60 ** draw.random())}"] for order in range(n_orders) for _ in range(1 + order % 7)]
    draw.shuffle(rows)
    return rows


def source_of(folder, rows, format="csv", names=("order", "sku"), **options):
    (folder / f"sales.{format}").write_bytes(SAVED[format]([list(names), *rows]))
    return lshfim.scan(folder / f"sales.{format}", **{"transaction": "order", "item": "sku"} | options)


def assert_same_as_in_memory(source, limit, **options):
    whole, streamed = (lshfim.mine(source, memory_limit=each, **options) for each in (None, limit))
    assert (streamed.to_dict(), streamed.labels) == (whole.to_dict(), whole.labels)
    assert streamed.n_transactions == whole.n_transactions
    return whole, streamed


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format", SAVED)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["7", " 7", "07", "8", "a", "A", "a', 'b", "é"]),
            st.sampled_from(["1", "b", "x"]),
            st.sampled_from(["1", "2", "3", "tea", "", "jam;tea"]),
        ),
        min_size=1,
        max_size=40,
    ),
    st.sampled_from(["order", ["order", "shop"]]),
    st.sampled_from([None, ";"]),
)
def test_any_keys_in_any_order(format, tmp_path_factory, monkeypatch, rows, keys, item_sep):
    folder, header = tmp_path_factory.getbasetemp(), ("order", "shop", "sku")
    source = source_of(folder, list(map(list, rows)), format, header, transaction=keys, item_sep=item_sep, header=True)
    monkeypatch.setattr("lshfim._mining.chunked.long_tables._BYTES_A_RECORD", 1 << 18)  # so a few records are too many
    monkeypatch.setattr(Budget, "chunk_bytes", property(lambda budget: 32 if budget.limit else 1 << 20))
    assert_same_as_in_memory(source, "1M", min_count=1)


@pytest.mark.parametrize("is_sorted", [True, False])
def test_a_table_that_is_split_twice_and_its_rules(is_sorted, tmp_path):
    rows = sales(12_000) + [[5, "item 3"]] * 3000  # one transaction alone is too long to hold
    source = source_of(tmp_path, sorted(rows) if is_sorted else rows)
    whole, streamed = assert_same_as_in_memory(source, "400K", min_support=0.02, target="maximal")
    assert streamed.rules(0.2).to_dict() == whole.rules(0.2).to_dict() != {}


def test_a_transaction_may_span_the_files_of_a_folder(tmp_path):
    (tmp_path / "1.csv").write_text("order,sku\n1,tea\n2,tea\n")
    (tmp_path / "2.parquet").write_bytes(as_parquet([["order", "sku"], [2.0, "jam"], [1.0, "jam"]]))
    source = lshfim.scan(tmp_path, transaction="order", item="sku")
    assert assert_same_as_in_memory(source, "1M", min_count=2, min_len=2)[1].to_dict() == {frozenset(["tea", "jam"]): 2}


@pytest.mark.skipif(sys.platform != "linux", reason="lists the open files")
@pytest.mark.parametrize("stops_at", ["done", "pass 1", "pass 2", None])
def test_the_temporary_files_are_always_removed(stops_at, tmp_path, monkeypatch):
    source = source_of(tmp_path, sales(5000))
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))
    seen = []

    def open_files():
        links = (os.path.realpath(f"/proc/self/fd/{name}") for name in os.listdir("/proc/self/fd"))
        return [link for link in links if link.startswith(tempfile.tempdir)]

    def progress(step):
        seen.extend(open_files())
        if step.phase == stops_at:
            raise KeyboardInterrupt

    gc.disable()
    try:
        lshfim.mine(source, 0.02, target="maximal", memory_limit="400K", progress=progress).rules(0.2)
    except KeyboardInterrupt:
        assert not open_files()
    else:
        assert stops_at is None
        assert not open_files()
    finally:
        gc.enable()
    assert seen
    assert not os.listdir(tempfile.tempdir)


@pytest.mark.parametrize("room", [0, 100_000, 500_000])
def test_a_full_disk_is_a_clear_error(room, tmp_path, monkeypatch):
    files = []

    class SmallDisk(io.BytesIO):
        def write(self, data):
            if sum(file.getbuffer().nbytes for file in files if not file.closed) + len(data) > room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda prefix: files.append(SmallDisk()) or files[-1])
    with pytest.raises(lshfim.LimitError, match=r"is full \(No space left on device\).*TMPDIR"):
        lshfim.mine(source_of(tmp_path, sales(5000)), 0.02, memory_limit="400K")
    assert all(file.closed for file in files)


def test_a_missing_folder_for_temporary_files_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(lshfim.LimitError, match="gone cannot be used"):
        lshfim.mine(source_of(tmp_path, sales(10)), 0.5, memory_limit="1M")
