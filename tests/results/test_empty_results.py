"""An empty result gives the true reason."""

import io
import pickle

import pytest
from helpers.baskets import baskets_of

import lshfim
from lshfim._cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.* which the data does not have")

SHOP = baskets_of("ab*3 a*3 c*2 cd")
ITEMSETS = lshfim.mine(SHOP, min_count=3)
RULES = ITEMSETS.rules(0.5)
WAYS = [{}, {"method": "apriori"}, {"memory_limit": "32M"}, {"top_k": 5}]


def assert_says(result, reason):
    result.write(file := io.BytesIO(), "parquet")
    file.seek(0)
    for same in (result, result[:5].sorted(), result.filter(), pickle.loads(pickle.dumps(result)), lshfim.load(file)):
        assert len(same) == 0
        assert repr(same).partition(". ")[2] == reason


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"min_count": 7}, "The most frequent item, a, has support 0.667 (count 6)."),
        ({"min_count": 7, "exclude": "b", "min_len": 2}, "The most frequent item, a, has support 0.667 (count 6)."),
        (
            {"min_count": 4, "exclude": "a"},
            "The most frequent item that exclude leaves, b, has support 0.333 (count 3).",
        ),
        (
            {"min_count": 7, "exclude": "a"},
            "The most frequent item that exclude leaves, b, has support 0.333 (count 3).",
        ),
        ({"exclude": [*"abcd"]}, "exclude leaves no item."),
        ({"min_len": 3}, "3 items are frequent, but no frequent itemset meets min_len=3."),
        (
            {"min_len": 2, "exclude": "a"},
            "2 items are frequent, but no frequent itemset meets exclude and min_len=2 together.",
        ),
        ({"include": ["z"]}, "include names 'z', which the data does not have."),
        ({"include": ["c", "d"]}, "An item of include, d, has support 0.111 (count 1)."),
        ({"include": ["a", "c"]}, "3 items are frequent, but no frequent itemset meets include."),
        ({"include": ["a", "b"], "max_len": 1}, "include names 2 items, which is more than max_len=1."),
        (
            {"min_count": 1, "target": "maximal", "max_len": 1},
            "4 items are frequent, but no maximal itemset meets max_len=1.",
        ),
        (
            {"include": "b", "target": "closed", "max_len": 1},
            "3 items are frequent, but no closed itemset meets include and max_len=1 together.",
        ),
        ({"target": "generators", "min_len": 2}, "3 items are frequent, but no generator meets min_len=2."),
    ],
)
def test_mining(options, reason, way):
    assert_says(lshfim.mine(SHOP, **{"min_count": 3} | options | way), reason)


@pytest.mark.parametrize(
    ("baskets", "options", "reason"),
    [
        (
            "ab a",
            {"min_count": 2, "target": "generators"},
            "No generator has an item that is in every transaction, as 'a' is.",
        ),
        (
            "ab*2 a*3",
            {"min_all_confidence": 0.5, "min_len": 2},
            "2 items are frequent, but no frequent itemset that meets min_len=2 has so high an all-confidence.",
        ),
        (
            "a b",
            {"top_k": 1, "by": "all_confidence"},
            "2 items are frequent, but no frequent itemset meets by='all_confidence' (two or more items).",
        ),
        (
            "a",
            {"min_count": 1, "min_len": 2, "method": "sampling"},
            "1 item is frequent, but no frequent itemset that was found meets min_len=2.",
        ),
        ("", {"min_count": 1}, ""),
    ],
)
def test_other_targets_and_methods(baskets, options, reason):
    assert_says(lshfim.mine(baskets_of(baskets), **options), reason)


@pytest.mark.parametrize(
    ("result", "options", "unmet"),
    [
        (ITEMSETS, {"min_len": 3, "exclude": "c"}, "min_len=3"),
        (ITEMSETS, {"include": "d"}, "include"),
        (ITEMSETS, {"exclude": [*"abc"]}, "exclude"),
        (ITEMSETS, {"include": "c", "min_len": 2, "max_len": 5}, "include and min_len=2 together"),
        (ITEMSETS.evaluate(SHOP), {"min_len": 3}, "min_len=3"),
        (RULES, {"min_lift": 2, "min_count": 1}, "min_lift=2.0"),
        (RULES, {"min_count": 4}, "min_count=4"),
        (RULES, {"in_antecedent": "a", "min_confidence": 0.9}, "in_antecedent and min_confidence=0.9 together"),
    ],
)
def test_filters(result, options, unmet):
    before = f"{len(result)} {type(result).__name__.lower()}"
    assert_says(result.filter(**options), f"Of {before} before the filter, none meets {unmet}.")


def test_slices_and_masks():
    assert_says(ITEMSETS[4:], "The selection keeps none of 4 itemsets.")
    assert_says(RULES[RULES.counts > 3], "The selection keeps none of 2 rules.")


@pytest.mark.parametrize(
    ("itemsets", "reason"),
    [
        (ITEMSETS[:0], "There are no itemsets to split. The selection keeps none of 4 itemsets."),
        (ITEMSETS.filter(max_len=1), "No itemset has two or more items."),
        (ITEMSETS.evaluate([["a"], ["b"]]), "No itemset of two or more items occurs in these transactions."),
        (lshfim.mine(SHOP, min_count=1, max_len=1), "No itemset has two or more items. Raise max_len."),
        (
            lshfim.mine([["a", "b"]], min_count=1, exclude=["a"]),
            "No itemset has two or more items. Mine without exclude.",
        ),
        (
            lshfim.mine([["a", "b"], ["c"]], min_count=1, target="generators"),
            "No itemset has two or more items. Mine with target='frequent'.",
        ),
        (lshfim.mine(SHOP, top_k=1), "No itemset has two or more items. Mine with min_len=2."),
        (
            lshfim.mine(SHOP, min_count=4).sorted(),
            "No itemset has two or more items. Mine with a lower min_support or min_count.",
        ),
    ],
)
def test_rules_of_itemsets(itemsets, reason):
    assert_says(itemsets.rules(), reason)


@pytest.mark.parametrize(
    ("baskets", "options", "reason"),
    [
        ("ab c", {"exclude": "a"}, "No items that exclude leaves are together more often than chance would have them."),
        ("ab c", {"exclude": ["a", "c"]}, "Fewer than two of the items that exclude leaves may be in a rule."),
        ("ab c", {"exclude": "a", "consequent": "a"}, "consequent allows no item that exclude leaves."),
        (
            "abcx ax bx cx",
            {"max_antecedent_len": 1},
            "No items are together more often than chance would have them, with max_antecedent_len=1.",
        ),
    ],
)
def test_the_best_rules(baskets, options, reason):
    assert_says(lshfim.mine_rules(baskets_of(baskets), **options), reason)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("mine data.dat -c 2 --min-len 3", "no frequent itemset meets --min-len 3."),
        ("mine data.dat -c 2 --min-len 3 --sort count", "no frequent itemset meets --min-len 3."),
        ("mine data.dat -c 3 --exclude 1 --format table", "item that --exclude leaves, 2, has support 0.667"),
        ("rules data.dat -c 2 --max-len 1", "Raise --max-len."),
        ("evaluate sets.csv data.dat --min-len 3", "Of 3 itemsets before the filter, none meets --min-len 3."),
    ],
)
def test_the_command_line(line, reason, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.dat").write_text("1 2\n1 2\n1\n")
    lshfim.mine("data.dat", min_count=2).write("sets.csv")
    assert main(line.split()) == 0
    assert reason in "".join(capsys.readouterr())
