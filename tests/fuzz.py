"""Coverage-guided fuzzing with atheris: `make fuzz TARGET=files`. Any exception but lshfim's own is a finding."""

import contextlib
import csv
import ctypes
import io
import itertools
import re
import sys
import warnings
from fractions import Fraction
from pathlib import Path
from typing import get_args

import atheris
import numpy as np

with atheris.instrument_imports(include=["lshfim"]):
    import lshfim

import c_table
from helpers.baskets import rows_of
from helpers.brute_force import brute_force, similar_pairs
from helpers.choices import METHODS, TARGETS
from helpers.costs import BOTH_FORMS, SET_FORMS, costs_of
from helpers.tokenizing import tokenize

from lshfim._common.types import PairMeasure, PairMethod
from lshfim._kernels.ingest import Role

READ_OPTIONS = [
    {}, {"keep_empty": True, "casefold": True}, {"header": True}, {"header": False}, {"sep": " "}, {"sep": ";"},
    {"transaction": "a", "item": "b"}, {"transaction": [0, 1], "item": 2}, {"item": "b"}, {"encoding": "utf-16"},
    {"layout": "baskets", "transaction": 0}, {"item_sep": ","},
    {"na_values": ["a", 0]}, {"bins": 2}, {"bins": {1: [1]}}, {"item": [0, 1]},
    {"layout": "categorical", "item_sep": ";"},
    {"where": "0 > 0"}, {"transaction": 0, "item": 1, "where": "2 < 2025-01-01", "customer": 2},
    {"transaction": 0, "item": 1, "value": [2, 2], "name": 0, "group": 1},
    *({"layout": layout} for layout in ("baskets", "long", "onehot", "quantities", "categorical")),
]  # fmt: skip
ROLES = [
    [Role.ITEM], [Role.ITEM], [0, Role.ITEM], [0, Role.SKIPPED, Role.ITEM, Role.FORBIDDEN],
    [Role.ITEM, 1, 0, Role.FORBIDDEN], [Role.FORBIDDEN, *[Role.ITEM] * 8, Role.FORBIDDEN],
]  # fmt: skip
FILE_SEEDS = [
    "1 2 3\n4 50000000\n", "@ITEM=1=a\n# c\n1 2\n", 'a,"b,c"\nb\n', "Title\n,a,b\n0,1,0\n1,1,1\n2,0,1\n",
    "a;b\n1;x\n1;y\n2;x\n3;y\n", "Item 1,Item 2\na,\n", '["a",1]\n[]\n', '{"a":1,"b":["x"]}\n{"a":true}\n',
    "@relation r\n@attribute a {t}\n@attribute 'b' {0,1}\n@attribute c numeric\n@data\nt,?,1\n{1 1},{1}\n",
]  # fmt: skip


def files(data):
    with contextlib.suppress(lshfim.Error):
        read = lshfim.read(io.BytesIO(data[1:]), **READ_OPTIONS[data[0] % len(READ_OPTIONS) if data else 0])
        assert sum(map(len, read)) == read.item_counts.sum()


CONDITION_PARTS = [
    *"xx <>=!'\"`.,:-/0123456789€()%", " is ", "not ", "missing", " and ", "<=", "2025-01-", " Mar ", "e9", "\n", "≥",
]  # fmt: skip


def conditions(data):
    """The first part is a condition, and the others are cells. Leaving out more rows never brings one back."""
    texts = ("".join(CONDITION_PARTS[byte % len(CONDITION_PARTS)] for byte in part) for part in data.split(b"\xff"))
    where, *cells = texts
    table = {"order": range(len(cells)), "sku": ["a"] * len(cells), "x": cells}
    for condition in (where, f"x {where}", f"x > {where}", f"x != {where}"):
        with contextlib.suppress(lshfim.Error):
            kept = lshfim.Transactions.from_long(table, where=condition).ids
            assert set(lshfim.Transactions.from_long(table, where=[condition, "order > 0"]).ids) == set(kept) - {0}
    with contextlib.suppress(lshfim.Error):
        assert np.isfinite(lshfim.Transactions.from_long(table, value="x").item_values).all()


def tokenizer(data):
    """Blocks and threads change nothing, and what the csv module reads strictly is read the same."""
    fuzzed = atheris.FuzzedDataProvider(data)
    sep, lines_a_block = fuzzed.PickValueInList([*",\t ，"]), fuzzed.ConsumeIntInRange(1, 9)
    roles = fuzzed.PickValueInList(ROLES)
    options = {"prefers_backslash": fuzzed.ConsumeBool(), "keeps_empty_rows": fuzzed.ConsumeBool()}
    pieces = [*'ab01"\\ \t\xa0é\n\n', sep, sep, sep, "k" * 31]
    text = "".join(pieces[byte % 16] for byte in fuzzed.ConsumeBytes(400)) * 3 + "\n"
    rows = tokenize(text, sep, roles, max(roles) + 1, **options)
    with costs_of(thread=1e-3):
        assert tokenize(text, sep, roles, max(roles) + 1, lines_a_block, 3, **options) == rows
    # After a space, csv takes a quote for text; we take it for the start of a quoted cell.
    if roles == [Role.ITEM] and sep != " " and not options["prefers_backslash"] and not re.search(r'[ \t\xa0]"', text):
        with contextlib.suppress(csv.Error):
            cells = csv.reader(io.StringIO(text), delimiter=sep, strict=True)
            expected = [[*filter(None, map(str.strip, row))] for row in cells]
            assert [items for _, items in rows] == [row for row in expected if row or options["keeps_empty_rows"]]


def fimi(data):
    text = bytes(b"0123456789   \n\n\t"[byte % 16] for byte in data)
    words = [line.split() for line in text.decode().split("\n") if line.split()]
    assert [set(map(str, row)) for row in lshfim.read(io.BytesIO(text), layout="baskets")] == list(map(set, words))


def numbers(fuzzed, most):
    extremes = [-1, 2**31 - 1, 2**31, 2**62, -(2**63)]
    picks = fuzzed.ConsumeIntListInRange(fuzzed.ConsumeIntInRange(0, most), 0, 63)
    return [pick % 12 if pick < 59 else extremes[pick - 59] for pick in picks]


def arrays(data):
    fuzzed = atheris.FuzzedDataProvider(data)
    dtype = fuzzed.PickValueInList(["i1", "u1", ">i2", "i4", "u4", "i8", ">u8", "f8", "O", "?"])
    indptr, indices = (np.array(numbers(fuzzed, most), np.int64).astype(dtype) for most in (5, 20))
    with contextlib.suppress(lshfim.Error):
        made = lshfim.Transactions.from_csr(indptr, indices, range(9) if fuzzed.ConsumeBool() else None)
        assert rows_of(made) == [set(indices[int(a) : int(b)].tolist()) for a, b in itertools.pairwise(indptr)]
    table = indices[: len(indices) // 2 * 2].reshape(-1, 2)
    with contextlib.suppress(lshfim.Error):
        assert rows_of(lshfim.Transactions.from_onehot(table.T)) == [set(np.flatnonzero(row)) for row in table.T]
    assert sum(map(len, lshfim.Transactions.from_long(table, 0, 1))) == len(set(map(tuple, table.tolist())))


def mining(data):
    fuzzed = atheris.FuzzedDataProvider(data)
    method, target = fuzzed.PickValueInList(METHODS), fuzzed.PickValueInList(TARGETS)
    options = {"min_count": fuzzed.ConsumeIntInRange(1, 40), "min_len": fuzzed.ConsumeIntInRange(1, 3)}
    options |= {"target": target if method == "eclat" else "frequent", "include": [0] if fuzzed.ConsumeBool() else []}
    rows = []
    while fuzzed.remaining_bytes() and len(rows) < 3000:
        row = fuzzed.ConsumeIntListInRange(fuzzed.ConsumeIntInRange(0, 7), 0, fuzzed.PickValueInList([7, 200]))
        rows += [row] * fuzzed.PickValueInList([1, 1, 3, 200])
    assert lshfim.mine(rows, method=method, delta=1e-12, **options).to_dict() == brute_force(rows, **options)


def similar(data):
    fuzzed = atheris.FuzzedDataProvider(data)
    least, min_count = Fraction(fuzzed.ConsumeIntInRange(1, 20), 20), fuzzed.ConsumeIntInRange(1, 4)
    measure, method = (fuzzed.PickValueInList([*get_args(kind)]) for kind in (PairMeasure, PairMethod))
    form, rows = fuzzed.PickValueInList([*SET_FORMS.values(), BOTH_FORMS]), []
    while fuzzed.remaining_bytes() and len(rows) < 100:
        start, step = fuzzed.ConsumeIntInRange(0, 200), fuzzed.ConsumeIntInRange(1, 3)
        rows.append([*range(start, start + fuzzed.ConsumeIntInRange(0, 200), step), *fuzzed.ConsumeBytes(2)])
    with costs_of(**form, named_family_cycles=1e6):
        options = {"measure": measure, "min_count": min_count, "method": method, "delta": 1e-12}
        pairs = lshfim.mine_similar(rows, float(least), of="transactions", **options)
    assert {pair[:2]: pair.count for pair in pairs} == similar_pairs(rows, least, measure, min_count)


def c_api(data):
    fuzzed, db, api = atheris.FuzzedDataProvider(data), ctypes.c_void_p(), c_table.api
    ids = np.array(numbers(fuzzed, 20), np.int64).astype(np.int32)
    offsets = np.array([0, *numbers(fuzzed, 4), len(ids)], np.int64)
    sets = len(offsets) - 1, offsets.ctypes, ids.ctypes, len(ids)
    if fuzzed.ConsumeBool():
        api.db_from_csr(sets[0], fuzzed.ConsumeIntInRange(-1, 14), *sets[1:], ctypes.byref(db))
    else:
        bits = np.frombuffer(fuzzed.ConsumeBytes(24).ljust(96), np.uint64)
        api.db_from_bits(fuzzed.ConsumeIntInRange(-1, 70), 12, bits.ctypes, 1, ctypes.byref(db))
    api.count(db, *sets, 2, np.empty(len(offsets), np.int64).ctypes)
    names = ["min_count", "target", "top_k", "min_len", "max_len", "max_itemsets", "batch_size", "n_threads"]
    include, exclude = ids[: fuzzed.ConsumeIntInRange(0, 2)], ids[2:3]
    c_table.mine(db, include=include, exclude=exclude, **dict(zip(names, numbers(fuzzed, 8), strict=False)))
    options = dict(zip(["family", "max_count", "n_tables", "k", "b", "t", "radius"], numbers(fuzzed, 7), strict=False))
    if max(options.get("n_tables", 0), options.get("b", 0)) < 99:  # the caller must have room for the keys
        c_table.hashes(db, [ids[:1], ids[1:3]], **options)
    api.db_free(db)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    target, corpus = sys.argv[1], Path(f"corpus-{sys.argv[1]}")
    corpus.mkdir(exist_ok=True)
    if target == "files":
        for number, seed in enumerate(FILE_SEEDS):
            (corpus / f"seed-{number}").write_bytes(b"\0" + seed.encode())
    targets = files, conditions, tokenizer, fimi, arrays, mining, similar, c_api
    function = {each.__name__: each for each in targets}[target]
    atheris.Setup([sys.argv[0], str(corpus), *sys.argv[2:]], atheris.instrument_func(function))
    atheris.Fuzz()
