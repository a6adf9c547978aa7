"""The edges of `bins` are short wherever people read them, and whole in the labels."""

import io
import json
import re

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim._cli import main
from lshfim._results.ranges import RangeShortener

LONG, SHORT = "x=[0.30000000000000004, 0.4]", "x=[0.3, 0.4]"
DATA = lshfim.Transactions.from_categorical({"x": [0.1, 0.2, 0.1 + 0.2, 0.4], "y": [*"aabb"]}, bins=2)
ITEMSETS = lshfim.mine(DATA, min_count=2)
RULES = ITEMSETS.rules()


def shown(edges):
    labels = lshfim.Transactions.from_categorical({"x": [-1e300, *edges]}, bins={"x": edges}).labels
    return [*map(RangeShortener(labels), labels)]


def test_tables_are_short_and_labels_are_whole():
    baskets = lshfim.Transactions.from_csr([0, 1, 2], [0, 1], ["y=b", LONG])
    for result in (ITEMSETS, RULES, RULES.recommend_many(baskets)):
        for text in (repr(result), result._repr_html_()):
            assert (SHORT in text, "0000" in text) == (True, False)
        result.write(file := io.StringIO(), "csv")
        assert LONG in file.getvalue()
    assert "0000" not in repr(lshfim.mine(DATA, min_count=3))


def test_segments_of_such_items(tmp_path):
    data = lshfim.Transactions([[LONG, "a"], [LONG], ["a"], []] * 40)
    segments = lshfim.mine_segments(data, [1, 0, 0, 0] * 40, top_k=1)
    segments.write(tmp_path / "segments.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "segments.xlsx").active["A2"].value
    for text in (repr(segments), cell, lshfim.plot.segments(segments).get_yticklabels()[0].get_text()):
        assert (SHORT in text, "0000" in text) == (True, False)


def test_the_report_shows_the_short_and_downloads_the_whole():
    RULES.write(page := io.StringIO(), "html")
    payload = json.loads(re.search(r'\{"kind".*\}', page.getvalue())[0])
    assert payload["csvLabels"][payload["labels"].index(SHORT)] == json.dumps(LONG)


def test_plots():
    assert repr(SHORT) in [text.get_text() for text in lshfim.plot.item_supports(DATA).get_yticklabels()]
    assert repr(SHORT) in [text.get_text() for text in lshfim.plot.rules_graph(RULES).texts]


@pytest.mark.parametrize("command", ["info", "mine -c 1 --format table"])
def test_the_command_line(command, tmp_path, capsys):
    (path := tmp_path / "t.csv").write_text("x,y\n0.1,a\n0.2,a\n0.30000000000000004,b\n0.4,b\n")
    assert main([*command.split(), str(path), "--layout", "categorical", "--bins", "2"]) == 0
    text = capsys.readouterr().out
    assert (SHORT in text, LONG in text) == (True, False)


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ([1 / 3, 2 / 3], "x=[0.333333, 0.666667)"),
        ([0.3, 0.1 + 0.2], "x=[0.3, 0.30000000000000004)"),
        ([1 + 1e-8 / 3, 1 + 2e-8 / 3], "x=[1, 1.00000001)"),
        ([-1e-7 / 3, 0.9999999999999999], "x=[-3.33333e-08, 1)"),
        ([1234.56789, 1e9 / 3], "x=[1234.56789, 333333333)"),
        ([-6.103515625e-05, -6.103515291666667e-05], "x=[-6.103515625e-05, -6.103515e-05)"),
        ([1e15, 1e15 + 1], "x=[1000000000000000, 1000000000000001)"),
    ],
)
def test_an_edge_has_the_digits_that_it_needs(edges, expected):
    assert expected in shown(edges)


@given(st.floats(-1e9, 1e9), st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 17)), min_size=1))
def test_different_edges_never_look_the_same(middle, steps):
    edges = sorted({middle + step / 3 / 10**power for step, power in steps})
    ends = [re.fullmatch(r"x=\[(.*), (.*)\)", label).groups() for label in shown(edges)]
    assert len({low for low, _ in ends}) == len(edges) + 1
    assert all(float(low) < float(high) for low, high in ends)
