"""The table "What a cell means" of docs/data.md, in every format and in memory."""

import io

import pytest
from helpers.advice import outcome
from helpers.baskets import rows_of
from helpers.saving import FORMATS

import lshfim
from lshfim import Transactions

TYPED = ("parquet", "feather", "jsonl", "json")
# The cells, the options for a file, and the items with words of the warning: from a file, and from memory.
ITEMS = {
    "outer spaces": ([" tea", "tea"], {}, ({"tea"}, None), ({" tea", "tea"}, "outer spaces")),
    "blank text": (["", "tea"], {}, ({"tea"}, None), ({"", "tea"}, "empty text")),
    "a null": ([None, "tea"], {}, ({"tea"}, None), ({"tea"}, None)),
    "words": (["NA", "nan", "?"], {}, ({"NA", "nan", "?"}, None), ({"NA", "nan", "?"}, None)),
    "na_values": (["NA", "tea"], {"na_values": ["NA"]}, ({"tea"}, None), ({"NA", "tea"}, None)),
    "integers as text": (["7", "-8"], {}, ({7, -8}, None), ({"7", "-8"}, None)),
    "a leading zero": (["7", "007"], {}, ({"7", "007"}, None), ({"7", "007"}, None)),
    "stored integers": ([7, 8], {}, ({7, 8}, None), ({7, 8}, None)),
    "two cases": (["Tea", "tea"], {}, ({"Tea", "tea"}, "by case"), ({"Tea", "tea"}, None)),
    "casefold": (["Tea", "tea"], {"casefold": True}, ({"tea"}, None), ({"Tea", "tea"}, None)),
    "printed lists": (["['a', 'b']", '["c"]'], {}, ({"a", "b", "c"}, None), ({"['a', 'b']", '["c"]'}, "Brackets")),
    "braces": (["{a,b}", "{b,c}"], {}, ({"a", "b", "c"}, None), ({"{a,b}", "{b,c}"}, "Brackets")),
    "a separator": (["a,b", "a"], {}, ({"a,b", "a"}, "several"), ({"a,b", "a"}, "several")),
    "item_sep": (["a|b", "a"], {"item_sep": "|"}, ({"a", "b"}, None), ({"a|b", "a"}, "several")),
}


def read(format, rows, **options):
    content = FORMATS[format](rows)
    return outcome(lshfim.read, io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def long_table(cells):
    return [["order", "item"], *([1, cell] for cell in cells)]


@pytest.mark.parametrize("format", [*FORMATS, "memory"])
@pytest.mark.parametrize("name", ITEMS)
def test_items(name, format):
    cells, options, from_files, from_memory = ITEMS[name]
    if format == "memory":
        data, warning = outcome(Transactions.from_long, {"order": [1] * len(cells), "sku": cells})
    else:
        data, warning = read(format, long_table(cells), transaction="order", item="item", **options)
    items, words = from_memory if format == "memory" else from_files
    assert rows_of(data) == [items]
    assert warning is None if words is None else words in warning


@pytest.mark.parametrize("format", FORMATS)
def test_fractions_flags_and_categories(format):
    data, _ = read(format, long_table([2.5]), transaction="order", item="item")
    assert data.labels == ((2.5,) if format in TYPED else ("2.5",))
    data, _ = read(format, [["k", "c"], ["x", "?"]], layout="categorical", header=True)
    assert data.labels == ("k=x",)
    present, absent = ["1", "1.0", "true", "t", "Yes", "y", "X"], ["0", "FALSE", "f", "no", "n", "", None, "?", "NA"]
    data, _ = read(format, [["tea", "jam"], *([1, cell] for cell in present + absent)], layout="onehot")
    assert rows_of(data) == [{"tea", "jam"}] * len(present) + [{"tea"}] * len(absent)
    assert "column 'jam' holds" in read(format, [["tea", "jam"], [1, 2]], layout="onehot")[1]


@pytest.mark.parametrize("format", FORMATS)
def test_a_blank_row_of_a_table_is_kept_or_noted(format):
    rows = [["tea", "jam"], [1, 0], [None, None], [1, 1]]
    data, _ = read(format, rows, layout="onehot")
    is_noted = any("blank rows" in note for note in data.read_info.notes)
    assert (len(data), is_noted) == ((3, False) if format in TYPED else (2, True))
    assert len(read(format, rows, layout="onehot", keep_empty=True)[0]) == 3
