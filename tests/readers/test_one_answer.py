"""One table gives one answer: from every format, from a folder of parts, in chunks, and under a memory limit."""

import random

import pandas as pd
import polars as pl
import pytest
from helpers.baskets import rows_of
from helpers.brute_force import brute_force
from helpers.saving import FORMATS, as_arrow, store

import lshfim
from lshfim import Transactions

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("error")]

ITEMS = ["café", "whole milk", "NA", "tea, green", '12" pizza', "007"]
RANDOM = random.Random(0)
BASKETS = [RANDOM.sample(ITEMS, RANDOM.choice([1, 1, 2, 3, 4])) for _ in range(24)]
KEYS = [100 + 7 * i for i in range(24)]
SETS = [set(basket) for basket in BASKETS]
PEOPLE = [[RANDOM.choice(["red", " blue", "?"]), RANDOM.choice(["S", "L", "", None]), 20 + i] for i in range(24)]


def with_keys(header, rows):
    return [["order", *header], *([key, *row] for key, row in zip(KEYS, rows, strict=True))]


def matrix(present, absent):
    return with_keys(
        ITEMS, [[present(i) if item in basket else absent for item in ITEMS] for i, basket in enumerate(BASKETS)]
    )


def people(age):
    rows = ({f"colour={colour.strip()}", f"size={size}", f"age={age(years)}"} for colour, size, years in PEOPLE)
    return [row - {"colour=?", "size=", "size=None"} for row in rows]


LONG = [
    ["Order", "Qty", "Item"],
    *([key, 1.5, item] for key, basket in zip(KEYS, BASKETS, strict=True) for item in basket),
]
BY_NAME = {"transaction": "order", "item": "item"}
CATEGORICAL = with_keys(["colour", "size", "age"], PEOPLE)
# The rows, the options, and the right transactions.
TABLES = {
    "padded baskets": (
        with_keys([f"Item {i + 1}" for i in range(4)], [[*b, *[None] * 3][:4] for b in BASKETS]), {}, SETS,
    ),
    "padded with a word": (
        with_keys([f"V{i + 1}" for i in range(4)], [[*b, *["-"] * 3][:4] for b in BASKETS]), {"na_values": "-"}, SETS,
    ),
    "long": (LONG, BY_NAME, SETS),
    "long, by position": (LONG, {"transaction": "0", "item": 2}, SETS),
    "long, with spaces": ([LONG[0], *([f" {k}", q, f"{i}\xa0"] for k, q, i in LONG[1:])], BY_NAME, SETS),
    "lists in cells": (with_keys(["item"], [[repr(basket)] for basket in BASKETS]), BY_NAME, SETS),
    "items in cells": (
        with_keys(["item"], [["|".join(b)] for b in BASKETS]), BY_NAME | {"item_sep": "|", "sep": None}, SETS,
    ),
    "onehot": (matrix(lambda i: 1, 0), {}, SETS),
    "onehot in words": (matrix(lambda i: "yes", "No"), {}, SETS),
    "onehot with blanks": (matrix(lambda i: 1.0, None), {"layout": "onehot", "transaction": "0"}, SETS),
    "quantities": (matrix(lambda i: i + 0.5, -1.0), {"layout": "quantities"}, SETS),
    "categorical": (CATEGORICAL, {"layout": "categorical"}, people(str)),
    "bins": (CATEGORICAL, {"bins": {"Age": 2}}, people(lambda age: "[20, 32)" if age < 32 else "[32, 43]")),
    "edges": (
        CATEGORICAL, {"bins": {"age": [21, 40]}},
        people(lambda a: "[-inf, 21)" if a < 21 else "[21, 40)" if a < 40 else "[40, inf)"),
    ),
}  # fmt: skip


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", TABLES)
def test_every_format(name, format, tmp_path):
    rows, options, expected = TABLES[name]
    data = lshfim.read(store(tmp_path / f"data.{format}", FORMATS[format](rows)), **options)
    assert (rows_of(data), data.labels, data.ids) == (expected, tuple(sorted(set().union(*expected))), tuple(KEYS))


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "jsonl"])
@pytest.mark.parametrize("name", TABLES)
def test_a_folder_of_parts_and_mining_in_passes(name, format, tmp_path):
    (header, *rows), options, expected = TABLES[name]
    parts = [rows[:0], rows[:1], rows[1:15], rows[15:], rows[:0]]
    paths = [store(tmp_path / f"part-{i}.{format}", FORMATS[format]([header, *part])) for i, part in enumerate(parts)]
    data, itemsets = lshfim.read(tmp_path, **options), brute_force(expected, 2)
    assert (rows_of(data), data.ids) == (expected, tuple(KEYS))
    if "item" not in options:
        assert lshfim.mine_chunks([lshfim.scan(path, **options) for path in paths], min_count=2).to_dict() == itemsets
    if "item" not in options and format != "xlsx":
        assert lshfim.mine(lshfim.scan(tmp_path, **options), min_count=2, memory_limit="1M").to_dict() == itemsets


@pytest.mark.parametrize(
    "make", [lambda table: table, pl.from_arrow, lambda table: table.to_pandas()], ids=["arrow", "polars", "pandas"]
)
def test_the_same_tables_in_memory(make):
    long = Transactions.from_long(make(as_arrow(LONG)), **BY_NAME)
    assert (rows_of(long), long.ids) == (SETS, tuple(KEYS))
    assert rows_of(Transactions(make(as_arrow(matrix(lambda i: 1, 0)).drop_columns("order")))) == SETS
    ages = Transactions.from_categorical(make(as_arrow(CATEGORICAL).select(["age"])), bins=2)
    assert rows_of(ages) == [{"age=[20, 32)"}] * 12 + [{"age=[32, 43]"}] * 12


def test_labels_in_memory_stay_as_given():
    table = pd.DataFrame({"a": [" x", "?"], "b": ["7", "NA"]})
    assert rows_of(Transactions.from_categorical(table)) == [{"a= x", "b=7"}, {"a=?", "b=NA"}]
    assert Transactions.from_long(table, "a", "b").labels == ("7", "NA")
