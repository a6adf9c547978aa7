"""Files of many blocks, which a thread reads ahead."""

import gzip
import io
import itertools
import threading

import pytest
from helpers.baskets import rows_of
from helpers.memory import peak_growth
from helpers.saving import as_csv
from hypothesis import given
from hypothesis import strategies as st

from lshfim import InputError
from lshfim._data.misreads import warn_of_lookalikes
from lshfim._readers.line_blocks import LineCutter, in_parts
from lshfim._readers.streams import Peekable

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error")]

LONG = {"transaction": "order", "item": "items"}


def test_a_block_stays_whole_while_the_next_is_read():
    text = b"".join(b"%d\r\n" % i for i in range(9000))
    held, seen = None, b""
    for block in LineCutter(Peekable(io.BytesIO(text)), 100, "row", 100):
        assert held is None or held[0] == held[1]
        held, seen = (block.text, bytes(block.text)), seen + block.text
    assert seen == text.replace(b"\r", b"")


@given(st.lists(st.integers(0, 30), min_size=1), st.integers(1, 10))
def test_the_parts_of_a_block_are_its_whole_lines(lengths, n_parts):
    text = b"".join(b"x" * length + b"\n" for length in lengths)
    parts = [*map(bytes, in_parts(memoryview(text), n_parts))]
    assert b"".join(parts) == text
    assert len(parts) <= n_parts
    assert all(part.endswith(b"\n") and len(part) <= len(text) / n_parts + 31 * n_parts for part in parts)


@pytest.mark.threads
def test_a_file_of_several_blocks(read):
    rows = [(i * 7919 % 50_021, f"item {i % 1009}!" if i % 997 else f"item {i % 1009},\n!") for i in range(300_000)]
    text, n_threads = (
        as_csv([("order", "note", "items"), *((key, "x" * 20, item) for key, item in rows)]),
        threading.active_count(),
    )
    expected = {}
    for key, item in rows:
        expected.setdefault(key, set()).add(item)
    for pack in (bytes, lambda data: gzip.compress(data, 1)):
        data = read(pack(text.encode()), **LONG)
        assert (data.ids, rows_of(data)) == (tuple(expected), list(expected.values()))
        with pytest.raises(InputError, match="Row 300002 has more cells"):
            read(pack(f"{text}1,x,y,z\n{text}".encode()), **LONG)
        assert threading.active_count() == n_threads


@pytest.mark.slow
def test_the_memory_for_a_long_table_follows_the_result(tmp_path):
    with (tmp_path / "long.csv").open("w") as file:
        file.write("order,note,items\n")
        items = itertools.cycle([f"item {i}\n" for i in range(2003)])
        for order in range(10**10, 10**10 + 375_000):
            start = f"{order},{'x' * 60},"
            file.write(start + start.join(itertools.islice(items, 8)))
    work = f"assert len(lshfim.read({str(tmp_path / 'long.csv')!r}, **{LONG})) == 375_000"
    assert peak_growth("", work) < 4 * (4 * 3_000_000 + 8 * 375_000) + 40e6  # the file has 250 MB


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        ("A", "a", "differ only by case, such as 'A', 'a'"),
        ("2", "²", "look alike but are spelled differently"),
        ("a=1", "a=1.0", "'a=1' and 'a=1.0' are different items"),
        ("v1", "v1.0", None),
    ],
)
def test_lookalikes_are_found_among_many_labels(first, last, message, recwarn):
    warn_of_lookalikes([first, *(f"item {i}" for i in range(5000)), last])
    assert [message in str(warning.message) for warning in recwarn] == ([True] if message else [])
