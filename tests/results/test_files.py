"""Results as files: the formats, labels that stay text, and the file that was there before."""

import csv
import gzip
import io
import json
import os
import stat

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers.processes import python

import lshfim

pytestmark = pytest.mark.core

AWKWARD = [
    "=1+1",
    "@SUM(A1)",
    "-2+3",
    "a,b",
    'say "hi"',
    "two words",
    "line\nbreak",
    "(7)",
    "#SUP:",
    "<b>$x$",
    "é",
    "\x1b[2J",
]


def written(table, format):
    buffer = io.BytesIO()
    table.write(buffer, format)
    return buffer.getvalue().decode()


def test_the_formats_of_other_tools():
    result = lshfim.mine([[1, 2], [1, 2], [1], [3]], min_count=2).sorted()
    assert written(result, "fimi") == "1 (3)\n2 (2)\n1 2 (2)\n"
    assert written(result, "spmf") == "1 #SUP: 3\n2 #SUP: 2\n1 2 #SUP: 2\n"
    assert written(result, "csv") == 'support,itemsets,count\n0.75,"[1]",3\n0.5,"[2]",2\n0.5,"[1,2]",2\n'
    assert written(result.rules(), "spmf") == f"2 ==> 1 #SUP: 2 #CONF: 1.0 #LIFT: {4 / 3}\n"
    assert json.loads(written(result.rules(), "json"))[0]["conviction"] is None
    assert (json.loads(written(result[:0], "json")), written(result[:0], "csv")) == ([], "support,itemsets,count\n")


def test_awkward_labels_stay_text_and_unambiguous(tmp_path):
    result = lshfim.mine([AWKWARD], 1, max_len=2)
    expected = [list(items) for items, _ in result]
    rows = list(csv.DictReader(io.StringIO(written(result, "csv"))))
    assert [json.loads(row["itemsets"]) for row in rows] == expected
    assert not any(cell[0] in "=+-@" for row in rows for cell in row.values())
    assert [row["itemsets"] for row in json.loads(written(result, "json"))] == expected
    assert [json.loads(line)["itemsets"] for line in written(result, "jsonl").splitlines()] == expected
    lines = written(result, "fimi").splitlines()
    assert len(set(lines)) == len(result)
    assert '"=1+1" "two words" (1)' in lines
    result.write(tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet")["itemsets"].to_pylist() == expected
    shown = result[np.diff(result.offsets) == 1].sorted("items")
    assert "\x1b" not in repr(shown)
    assert "&lt;b&gt;<span>$</span>x" in shown._repr_html_()


def test_a_large_result_has_one_header(tmp_path):
    result = lshfim.mine([range(17)], 1)
    result.write(tmp_path / "out.csv.gz")
    result.write(tmp_path / "out.json")
    lines = gzip.decompress((tmp_path / "out.csv.gz").read_bytes()).splitlines()
    assert (len(set(lines)), len(lines), len(json.loads((tmp_path / "out.json").read_text()))) == (
        2**17,
        2**17,
        2**17 - 1,
    )


def test_writing_keeps_a_link_and_the_mode(small_itemsets, tmp_path):
    (tmp_path / "real.csv").write_text("old")
    (tmp_path / "real.csv").chmod(0o600)
    (tmp_path / "link.csv").symlink_to("real.csv")
    small_itemsets.write(tmp_path / "link.csv")
    assert (tmp_path / "link.csv").is_symlink()
    assert (tmp_path / "real.csv").read_text() == written(small_itemsets, "csv")
    assert stat.S_IMODE((tmp_path / "real.csv").stat().st_mode) == 0o600
    with pytest.raises(lshfim.InputError, match="format="):
        small_itemsets.write(tmp_path / "out.doc")


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.csv.gz"])
@pytest.mark.slow
def test_a_full_disk_leaves_the_old_file(name, tmp_path):
    (tmp_path / name).write_text("old")
    code = """if True:
        import lshfim, resource, signal, sys
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
        try:
            lshfim.mine([range(16)], 1).write(sys.argv[1])
        except OSError as error:
            print(error.errno, error.filename)
    """
    assert python(code, tmp_path / name).stdout == f"27 {tmp_path / name}\n"
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_device(small_itemsets):
    with pytest.raises(OSError, match="No space"):
        small_itemsets.write("/dev/full", "csv")


@pytest.mark.parametrize("starter", "=+-@\uff1d")
@pytest.mark.parametrize("front", ["", " ", "a;", "a; ", 'a;"', "a;;", "a;'", "a\t", "a,", 'a",', "a\n", "a\r", "a\\;"])
def test_no_separator_makes_a_formula_of_a_label(front, starter):
    label = f"{front}{starter}1+1;"
    data = lshfim.Transactions.from_long({"order": [label, label, f"{label}x"], "sku": [label, "b;c", "b;c"]})
    itemsets = lshfim.mine(data, min_count=1)
    rules = itemsets.rules(0)
    offers = rules.recommend_many(data)
    for result in (itemsets, rules, offers):
        for separator in ",;\t":
            rows = csv.reader(io.StringIO(written(result, "csv"), newline=""), delimiter=separator)
            assert not [cell for row in rows for cell in row if cell.lstrip(" ").startswith(starter)]
    for result in (itemsets, rules):
        assert lshfim.load(io.StringIO(written(result, "csv"))).to_dict() == result.to_dict()
    assert "b;c" in written(itemsets, "csv")
    assert json.loads(next(csv.DictReader(io.StringIO(written(offers, "csv"))))["item"]) == label
