"""A result's columns, slices, order and repr."""

import numpy as np
import pytest
from helpers.baskets import baskets_of

import lshfim
from lshfim._results.columns import SetColumn
from lshfim._results.table import Table

pytestmark = pytest.mark.core


def test_columns_are_read_only_and_agree_with_iteration(small_itemsets):
    assert list(small_itemsets) == [(("a",), 4), (("b",), 3), (("a", "b"), 3), (("c",), 2)]
    assert (small_itemsets.offsets.tolist(), small_itemsets.item_ids.tolist()) == ([0, 1, 2, 4, 5], [0, 1, 0, 1, 2])
    assert (small_itemsets.labels, small_itemsets.n_transactions, small_itemsets.min_count) == (("a", "b", "c"), 6, 2)
    for column in (
        small_itemsets.offsets,
        small_itemsets.item_ids,
        small_itemsets.counts,
        small_itemsets.rules(0).counts,
    ):
        with pytest.raises(ValueError, match="WRITEABLE"):
            column.flags.writeable = True


@pytest.mark.parametrize("key", [slice(1, 3), slice(None, None, -2), slice(3, 1), slice(9, None), [3, -4], []])
def test_slices(small_itemsets, key):
    for table in (small_itemsets, small_itemsets.rules(0)[[0, 1, 1, 0]]):
        rows = list(table)
        assert list(table[key]) == (rows[key] if isinstance(key, slice) else [rows[i] for i in key])
        assert table[-1] == rows[-1]
        assert list(table[table.counts == 3]) == [row for row, n in zip(rows, table.counts, strict=True) if n == 3]
        with pytest.raises(IndexError):
            table[4]


class Findings(Table):
    """A new kind of result, as docs/architecture.md says to write one."""

    _KIND = "findings"
    _OWN = _SHOWN = ("items", "size")
    labels = ("tea", "jam")

    def __init__(self):
        sets = SetColumn(np.array([0, 2, 3]), np.array([0, 1, 1], np.int32), self.labels)
        self._hold({"items": sets, "size": np.array([5, 7])})

    def __iter__(self):
        return zip(self._held["items"].tuples(), self._held["size"].tolist(), strict=True)

    def _summary(self):
        return self._n_rows_text()


def test_a_new_kind_of_result_follows_from_its_columns(tmp_path):
    assert (Findings()[1], repr(Findings()[:1]).split()[-3:]) == ((("jam",), 7), ["tea,", "jam", "5"])
    Findings().write(tmp_path / "found.jsonl")
    assert (tmp_path / "found.jsonl").read_text() == '{"items":["tea","jam"],"size":5}\n{"items":["jam"],"size":7}\n'
    with pytest.raises(lshfim.InputError, match="format must be one of"):
        Findings().write(tmp_path / "found.dat")


def test_sorting(small_itemsets):
    assert ["".join(items) for items, _ in small_itemsets.sorted("items")] == ["a", "ab", "b", "c"]
    assert ["".join(items) for items, _ in small_itemsets.sorted("size", descending=True)] == ["ab", "a", "b", "c"]
    assert [rule.confidence for rule in small_itemsets.rules(0).sorted("confidence")] == [1, 0.75]
    with pytest.raises(lshfim.InputError, match="by must be one of 'count'"):
        small_itemsets.sorted("lift")


def test_reprs_are_short_and_useful():
    assert "a, has support 0.333 (count 1)" in repr(lshfim.mine(baskets_of("a b c"), 0.5))
    lines = repr(lshfim.mine([range(12), [7]], min_count=1)).splitlines()
    assert (len(lines), lines[2].split()) == (12, ["2", "1", "7"])
    assert lines[0].startswith("4,095 frequent itemsets in 2 transactions")


@pytest.mark.parametrize("descending", [None, True, False])
@pytest.mark.parametrize("by", [["size"], ["length"], ["all_confidence"], ["count"], ["items"]])
def test_a_list_of_one_key_sorts_as_the_key_does(by, descending):
    itemsets = lshfim.mine(baskets_of("abc*2 de*5 ab f*3 g*7 cg"), min_count=1)
    for result in (itemsets, itemsets[::-1]):
        assert list(result.sorted(by, descending=descending)) == list(result.sorted(by[0], descending=descending))


def test_ties_on_several_keys_go_by_count_and_else_by_size():
    itemsets = lshfim.mine(baskets_of("abc*2 de*5 ab f*3 g*7 cg"), min_count=1)
    for result in (itemsets, itemsets[::-1]):
        ranked = result.sorted(("size", "all_confidence"))
        keys = [*zip(np.diff(ranked.offsets), -ranked.measure("all_confidence"), -ranked.counts, strict=True)]
        assert keys == sorted(keys)
        ranked = result.sorted(["all_confidence", "support"])
        keys = [*zip(-ranked.measure("all_confidence"), -ranked.counts, np.diff(ranked.offsets), strict=True)]
        assert keys == sorted(keys)
        keys = [(-rule.confidence, -rule.count) for rule in result.rules(0).sorted(["confidence"])]
        assert keys == sorted(keys)
