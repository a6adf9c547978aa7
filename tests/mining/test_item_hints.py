"""The warning about an unknown item names the items that may have been meant."""

import re

import pytest

import lshfim
from lshfim._cli import main

ITEMS = [*(f"a{i}" for i in range(9)), "BANANAS", "banana bread", "error=True", "error=False", "terror", "town=Oslo",
         "Crème fraîche", "whole milk 1 l, organic", "牛乳パック", 7, "\ud800"]  # fmt: skip
DATA = lshfim.Transactions([ITEMS[:10], ITEMS[10:], []])


def hinting(hint):
    return pytest.warns(UserWarning, match=re.escape(f"does not have. {hint}") + "$")


@pytest.mark.parametrize(
    ("wanted", "hint"),
    [
        (["bananas"], "item is 'BANANAS'"),
        (["error"], "items are 'error=True', 'error=False'"),
        (["oslo "], "item is 'town=Oslo'"),
        (["creme fraiche"], "item is 'Crème fraîche'"),
        (["twon=Oslo"], "item is 'town=Oslo'"),
        (["milk"], "item is 'whole milk 1 l, organic'"),
        (["牛乳パク"], "item is '牛乳パック'"),
        (["7", "Bananas", "zzz"], "items are 7, 'BANANAS'"),
    ],
)
def test_the_nearest_items(wanted, hint):
    with hinting(f"The nearest {hint}."):
        lshfim.mine(DATA, min_count=2, exclude=wanted)


@pytest.mark.parametrize(
    "call",
    [
        lambda items: lshfim.mine(DATA, min_count=2, include=items),
        lambda items: lshfim.mine_chunks([DATA], min_count=2, include=items),
        lambda items: lshfim.mine_rules(DATA, min_count=2, consequent=items),
        lambda items: lshfim.mine_rules(DATA, min_count=2, exclude=items),
        lambda items: lshfim.mine(DATA, min_count=2).filter(include=items),
        lambda items: lshfim.mine(DATA, min_count=2).rules(antecedent=items),
        lambda items: lshfim.mine(DATA, min_count=2).rules().filter(in_consequent=items),
    ],
)
def test_every_option_that_names_items(call):
    with hinting("The nearest item is 'BANANAS'."):
        call(["bananas"])


def test_the_command_line(tmp_path, capsys):
    (path := tmp_path / "shop.csv").write_text("a,b,c,d,e,f,g\na,BANANAS\n")
    assert main(["rules", str(path), "--layout", "baskets", "--antecedent", "bananas"]) == 0
    assert "The nearest item is 'BANANAS'." in capsys.readouterr().err


def test_among_many_similar_labels():
    labels = [*(f"sku-{i}" for i in range(100_000)), "sku=a long name of a column's value"]
    data = lshfim.Transactions.from_csr([0, 1], [0], labels)
    with hinting("""The nearest items are 'sku-77777', "sku=a long name of a column's value"."""):
        lshfim.mine(data, 1, exclude=["SKU-77777", "sku"])
    with pytest.warns(UserWarning, match="The nearest items are 'sku-54321'"):
        lshfim.mine(data, 1, exclude=["sk-54321"])


def test_with_nothing_near():
    with hinting("Its items are 'tea'."):
        lshfim.mine([["tea"]], 1, exclude=["", "jam"])
    with hinting("It has no items."):
        lshfim.mine([[]], 1, exclude="jam")
