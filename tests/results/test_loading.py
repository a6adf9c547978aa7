"""Results come back from their files whole, or not at all."""

import base64
import datetime
import io
import json
import pickle
import uuid
import warnings
import zipfile
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers.brute_force import subsets
from helpers.project import ROOT
from helpers.strategies import mixed_baskets, other_baskets
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim._readers import line_blocks
from lshfim._results import metadata, result_files

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning", "ignore:.*differ only in type")

FORMATS = ["csv", "json", "jsonl", "parquet"]
# The data of saved_results.json, which holds what earlier versions wrote, and must never change.
SHOP = [["tea", "=1+1", 'a,"b"'], ["tea", "=1+1"], ["tea"], ["é"]]
ITEMSETS = lshfim.mine(SHOP, min_count=1, max_len=2, method="apriori").sorted(["count", "items"])
RULES = ITEMSETS.rules(0.6).with_p_values().sorted()
SAVED = json.loads((ROOT / "tests/saved_results.json").read_text())

rows_of_four_items = st.sampled_from(subsets(range(4), least=2))
json_labels = st.integers() | st.text(st.characters(), max_size=3) | st.floats(allow_nan=False, allow_infinity=False)


def saved(result, format):
    result.write(file := io.BytesIO(), format)
    return file.getvalue()


def loaded(content):
    return lshfim.load(io.BytesIO(content))


def assert_same(result, expected):
    assert (type(result), result.n_transactions) == (type(expected), expected.n_transactions)
    if len(expected):
        found, wanted = result.to_pandas(), expected.to_pandas()
        assert found.equals(wanted), f"{found.to_string()}\n{wanted.to_string()}"
    assert len(result) == len(expected)


@pytest.mark.parametrize("format", FORMATS)
@given(st.lists(json_labels, min_size=4, max_size=4), st.lists(rows_of_four_items, min_size=1))
def test_text_and_numbers_come_back_from_each_format(format, labels, rows):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # some of these labels look like a misread
        itemsets = lshfim.mine([[labels[i] for i in row] for row in rows] + [["x", "y"], []], min_count=1)
    for result in (itemsets[::-1], itemsets.rules(0.5).with_p_values()):
        assert_same(back := loaded(saved(result, format)), result)
        assert {*map(repr, back.labels)} <= {*map(repr, result.labels)}


@given(mixed_baskets, other_baskets, st.sampled_from(["auto", "hamming"]))
def test_parquet_keeps_everything(baskets, others, method):
    itemsets = lshfim.mine(baskets, min_count=2, min_all_confidence=0.3, method=method)
    rules = itemsets.rules(0.5)
    for result in (itemsets, itemsets.evaluate(others), rules, rules.evaluate(others), lshfim.mine_rules(baskets)):
        back = loaded(saved(result, "parquet"))
        assert_same(back, result)
        assert repr((back.labels, list(back), back)) == repr((result.labels, list(result), result))
        if isinstance(result, lshfim.Itemsets):
            assert (back.stats, back.min_count) == (result.stats, result.min_count)
            np.testing.assert_array_equal(back.measure("all_confidence"), result.measure("all_confidence"))


@pytest.mark.parametrize(
    "labels",
    [
        [True, "True", 2, "2", 2.5, float("inf"), 2**70, 1j, b"\xff", (1, ("a", None)), frozenset(["a", 1]), "\ud800"],
        [datetime.date(2020, 1, 2), datetime.datetime(2020, 1, 2, 3, tzinfo=datetime.timezone.utc), datetime.time(4)],
        [datetime.timedelta(1, 2, 3), Decimal("1.10"), Fraction(1, 3), uuid.UUID(int=7)],
        [np.int16(3), np.int64(4)],
        [np.float32(0.1), np.str_(""), np.datetime64("2020-01-02"), np.bool_(True)],
        [pd.Timestamp("2020-01-02 03:04:05.000000006"), pd.Timedelta(5), pd.Period("2020-01"), pd.Interval(0, 1.5)],
        [pd.Timestamp("2020-01-02", tz="Europe/Paris"), 0.5],
        [0.5, float("-inf")],
    ],
)
def test_parquet_keeps_the_types_of_labels(labels):
    itemsets = lshfim.mine(lshfim.Transactions.from_csr([0, len(labels)], range(len(labels)), labels), 1, max_len=2)
    back = loaded(saved(itemsets, "parquet"))
    assert (list(back), back.labels) == (list(itemsets), itemsets.labels)
    assert [*map(type, back.labels)] == [*map(type, labels)]


def test_a_label_of_an_unknown_type_becomes_text_with_a_warning():
    content = saved(lshfim.mine([[range(2), 3]], 1, min_len=2), "parquet")
    with pytest.warns(UserWarning, match="are now text"):
        assert loaded(content).to_dict() == {frozenset(["range(0, 2)", 3]): 1}


def test_a_time_is_text_in_text_files():
    moment = np.datetime64("2020-01-02T03:04:05.000000006")
    assert loaded(saved(lshfim.mine([[moment]], 1), "csv")).labels == (str(moment),)


def test_countless_unused_labels_are_left_out(monkeypatch):
    monkeypatch.setattr(metadata, "_UNUSED_LABELS", 0)
    part = ITEMSETS.filter(exclude=["=1+1"], min_len=2)
    back = loaded(saved(part, "parquet"))
    assert (list(back), back.labels) == (list(part), ('a,"b"', "tea"))
    assert back.measure("all_confidence").tolist() == [1 / 3]


@pytest.mark.parametrize(("version", "name"), [(version, name) for version in SAVED for name in SAVED[version]])
def test_what_earlier_versions_saved_opens(version, name):
    kind, format = name.split(".")
    content = (
        base64.b64decode(SAVED[version][name]) if format in ("parquet", "pickle") else SAVED[version][name].encode()
    )
    result = pickle.loads(content) if format == "pickle" else loaded(content)
    assert_same(result, ITEMSETS if kind == "itemsets" else RULES)
    rules = result.rules(0.6) if kind == "itemsets" else result
    assert [found.item for found in rules.recommend(["=1+1"])] == ["tea"]


@pytest.mark.parametrize("name", ["r.csv.gz", "r.json.bz2", "r.jsonl.xz", "r.parquet.gz", "r.pq"])
def test_paths_and_batches(name, tmp_path, monkeypatch):
    monkeypatch.setattr(result_files, "_BATCH_BYTES", 100)
    RULES.write(tmp_path / name)
    assert_same(lshfim.load(tmp_path / name), RULES)


def test_a_file_that_other_tools_saved_again():
    text = saved(RULES, "csv")
    assert_same(loaded(b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n")), RULES)
    assert_same(lshfim.load(io.StringIO(pd.read_csv(io.BytesIO(text), dtype=str).to_csv())), RULES)
    assert_same(lshfim.load(io.StringIO(json.dumps(json.loads(saved(RULES, "json")), indent=2))), RULES)
    pq.write_table(pq.read_table(io.BytesIO(saved(RULES, "parquet"))).slice(1), file := io.BytesIO())
    assert_same(loaded(file.getvalue()), RULES[1:])


def test_what_a_text_file_cannot_tell_is_said():
    assert [type(loaded(saved(result[:0], "csv"))) for result in (ITEMSETS, RULES)] == [type(ITEMSETS), type(RULES)]
    for format in ("json", "jsonl"):
        with pytest.warns(UserWarning, match="whether they were itemsets or rules"):
            assert len(loaded(saved(RULES[:0], format))) == 0
    never = RULES.evaluate([["tea"], [], []])
    with pytest.warns(UserWarning, match="3 is assumed"):
        assert_same(loaded(saved(never, "json")), never)
    pairs = loaded(saved(ITEMSETS.filter(min_len=2), "csv"))
    with pytest.raises(lshfim.InputError, match="evaluate"):
        pairs.rules(0.6)
    assert pairs.evaluate(SHOP).rules(0.6).to_dict() == RULES.to_dict()


@pytest.mark.parametrize(
    "content",
    [b"tea,jam\n", b"1 2\n", b"[1, 2]", b'{"a": 1}\n', b"\0\xff" * 99, b"support,itemsets\n0.5,frozenset({1})\n"]
    + [saved(RULES, format) for format in ("fimi", "spmf", "xlsx")]
    + [saved(RULES.recommend_many([["tea"]]), "parquet"), pickle.dumps(RULES)],
    ids=lambda content: "",  # the bytes of a workbook include the time
)
def test_a_file_that_is_no_result_is_refused(content):
    with pytest.raises(lshfim.InputError, match="holds no itemsets or rules"):
        loaded(content)


@pytest.mark.parametrize(
    "row",
    ['0.5,"[1]",3', '0.5,"[]",2', '0.5,"[1,1]",2', '0.5,"[null,1]",2', '0.5,"[[1]]",2', "0.5,1,2", '-0.5,"[1]",-2',
     '0.5,"[1]"', '0.5,"[1],[2]",2', 'nan,"[1]",2', '0,"[1]",9', '0.5,"[1]",2.5'],
)  # fmt: skip
def test_a_row_that_cannot_be_right_is_refused(row):
    with pytest.raises(lshfim.InputError, match="damaged"):
        loaded(f'support,itemsets,count\n1.0,"[7]",4\n{row}\n'.encode())


def test_a_support_that_no_number_of_transactions_gives_is_refused():
    with pytest.raises(lshfim.InputError, match="damaged or edited: a support does not fit its count"):
        loaded(b'{"support":1e-300,"itemsets":["a"],"count":5}\n')


@pytest.mark.parametrize("start", [b"{", b"[", b'[\n{"', b"support,itemsets,count\n"])
def test_an_endless_line_is_refused_before_it_is_read_whole(start, monkeypatch):
    monkeypatch.setattr(line_blocks, "_MOST_LINE_BYTES", 10_000)
    file = io.BytesIO(start + b"1" * 10**7)
    with pytest.raises(lshfim.LimitError, match=r"longer than 10,000 bytes.* one row a line"):
        lshfim.load(file)
    assert file.tell() < 2 * 10**6


@pytest.mark.parametrize("format", FORMATS)
def test_a_cut_file_is_refused(format):
    """CSV and JSON Lines that end with a whole row cannot be told from a shorter result."""
    content = saved(RULES, format)
    if format == "json":
        content = content.removesuffix(b"\n")
    for size in range(1, len(content), 1 + len(content) // 300):
        if not (format in ("csv", "jsonl") and content[:size].endswith((b"\n", b"}"))):
            with pytest.raises(lshfim.InputError):
                loaded(content[:size])


def test_a_changed_byte_of_parquet_is_refused_or_harmless():
    content = saved(RULES, "parquet")
    for at in range(0, len(content), 23):
        try:
            assert_same(loaded(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]), RULES)
        except lshfim.InputError:
            continue


def test_a_newer_file_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(metadata, "VERSION", metadata.NEW_VERSION + 1)
        content = saved(RULES, "parquet")
    with pytest.raises(lshfim.InputError, match="newer lshfim"):
        loaded(content)


MARKS = {"gz": b"\x1f\x8b", "bz2": b"BZh", "xz": b"\xfd7zXZ", "zst": b"(\xb5/\xfd", "ZSTD": b"(\xb5/\xfd", "zip": b"PK"}


@pytest.mark.parametrize("suffix", MARKS)
@pytest.mark.parametrize("format", FORMATS)
def test_a_name_that_says_compressed_is_compressed(format, suffix, tmp_path):
    for name, named in [(f"o.{format}.{suffix}", None), (f".o.{suffix}", format)]:
        RULES.write(tmp_path / name, named)
        assert (tmp_path / name).read_bytes().startswith(MARKS[suffix])
        assert_same(lshfim.load(tmp_path / name), RULES)


@pytest.mark.parametrize("suffix", MARKS)
def test_no_rows_are_compressed_too(suffix, tmp_path):
    RULES[:0].write(path := tmp_path / f"o.jsonl.{suffix}")
    assert path.read_bytes().startswith(MARKS[suffix])
    with pytest.warns(UserWarning, match="has no rows"):
        assert len(lshfim.load(path)) == 0


@pytest.mark.parametrize("format", ["xlsx", "html", "fimi"])
def test_a_zip_archive_holds_one_file_under_the_inner_name(format, tmp_path):
    RULES.write(tmp_path / f"o.{format}.zip")
    with zipfile.ZipFile(tmp_path / f"o.{format}.zip") as archive:
        assert (archive.namelist(), archive.testzip()) == ([f"o.{format}"], None)
        assert archive.read(f"o.{format}")[:4] == saved(RULES, format)[:4]


def test_parquet_may_be_named_for_its_own_compression(tmp_path):
    RULES.write(tmp_path / "o.parquet.snappy", "parquet")
    assert list(lshfim.load(tmp_path / "o.parquet.snappy")) == list(RULES)


@pytest.mark.parametrize(
    "name", ["o.csv.lz4", "o.tzst", "o.csv.snappy", "o.7z", "o.tar", "o.tar.gz", "o.TGZ", "o.csv.gz.zip"]
)
def test_a_packing_that_is_not_written_is_refused(name, tmp_path):
    with pytest.raises(lshfim.InputError, match="does not write"):
        RULES.write(tmp_path / name, "csv")
    assert not [*tmp_path.iterdir()]
