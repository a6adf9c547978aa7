"""Short ways to make baskets, and to say what is expected of them."""

import random
import re

import lshfim


def baskets_of(text):
    """ "ab*2 c" is two baskets {a, b} and one {c}."""
    return [list(items) for items, n in re.findall(r"([a-z]+)(?:\*(\d+))?", text) for _ in range(int(n or 1))]


def counts_of(text):
    """ "a:3 ab:2" as a result's to_dict."""
    return {frozenset(items): int(n) for items, n in re.findall(r"(\w+):(\d+)", text)}


def rows_of(transactions):
    return [set(row) for row in transactions]


def counts(data):
    return dict(zip(data.labels, data.item_counts.tolist(), strict=True))


def random_rows(n_rows, length, items=range(10_000)):
    draw = random.Random(0)
    return [draw.sample(items, length) for _ in range(n_rows)]


def rules_of(baskets, min_confidence=0.3):
    return lshfim.mine(baskets, min_count=1).rules(min_confidence)
