"""Brute force, straight from the definitions, and other things that many tests use."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import textwrap
from collections import Counter
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import strategies as st

import lshfim
from lshfim._kernels.base.costs import replace_costs
from lshfim._kernels.base.runtime import Run
from lshfim._kernels.ingest.lanes import Role
from lshfim._kernels.ingest.text_table import Texts
from lshfim._kernels.ingest.tokenizer import Tokenizer

ROOT = Path(__file__).parents[1]
LEVEL_METHODS = ["apriori", "hamming", "minhash", "covering", "sampling"]
METHODS = ["eclat", *LEVEL_METHODS]
TARGETS = ["frequent", "closed", "maximal", "generators"]
IS_SANITIZED = "san" in os.environ.get("LD_PRELOAD", "")

small_baskets = st.lists(st.lists(st.integers(0, 7), max_size=8), max_size=24)
mixed_items = st.sampled_from([0, 1, "1", "a", "b", 2.5, ("t", 1)])
mixed_baskets = st.lists(st.lists(mixed_items, max_size=5), max_size=14)
other_baskets = st.lists(st.lists(mixed_items | st.sampled_from(["unseen", 99]), max_size=6), max_size=14)


@contextlib.contextmanager
def costs_of(**coefficients):
    """Forces a choice that the cost model would make only on large data."""
    before = replace_costs(**coefficients)
    try:
        yield
    finally:
        replace_costs(**before)


def subsets(items, least=1):
    return [frozenset(chosen) for size in range(least, len(items) + 1) for chosen in combinations(items, size)]


def all_counts(baskets, exclude=()):
    counts = Counter()
    for basket, times in Counter(frozenset(basket) - set(exclude) for basket in baskets).items():
        counts.update(dict.fromkeys(subsets(basket, 0), times))
    return counts


def all_confidence(items, counts):
    return min((counts[items] / counts[frozenset([item])] for item in items), default=1)


def brute_force(
    baskets, min_count=1, target="frequent", min_len=1, max_len=None, include=(), exclude=(), min_all_confidence=0
):
    counts = all_counts(baskets, exclude)
    frequent = {
        items: n
        for items, n in counts.items()
        if n >= min_count and not (min_all_confidence and all_confidence(items, counts) < min_all_confidence)
    }
    beaten = set()
    for items, n in frequent.items():
        for subset in (items - {item} for item in items):
            if target == "maximal" or (target == "closed" and frequent[subset] == n):
                beaten.add(subset)
            elif target == "generators" and frequent[subset] == n:
                beaten.add(items)
    return {
        items: n
        for items, n in frequent.items()
        if items not in beaten and min_len <= len(items) <= (max_len or len(items)) and items >= set(include)
    }


def assert_is_top(result, expected, k):
    ranks = [(-n, len(items)) for items, n in result]
    assert ranks == sorted((-n, len(items)) for items, n in expected.items())[:k]
    assert result.to_dict().items() <= expected.items()
    assert len(result.to_dict()) == len(result)


def baskets_of(text):
    """ "ab*2 c" is two baskets {a, b} and one {c}."""
    return [list(items) for items, n in re.findall(r"([a-z]+)(?:\*(\d+))?", text) for _ in range(int(n or 1))]


def counts_of(text):
    """ "a:3 ab:2" as a result's to_dict."""
    return {frozenset(items): int(n) for items, n in re.findall(r"(\w+):(\d+)", text)}


def rows_of(transactions):
    return [set(row) for row in transactions]


def public_objects():
    modules = [lshfim, lshfim.compat, lshfim.datasets, lshfim.plot, lshfim.sklearn, lshfim.spark]
    return {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}


def python(code, *arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], check=False, **options)


def peak_growth(setup, work):
    """The bytes by which `work` raises the peak resident size of a fresh process, after `setup`."""
    if IS_SANITIZED or sys.platform != "linux":
        pytest.skip("needs Linux's record of the peak, and an allocator with no sanitizer")
    measuring = """
        import gc, pathlib, re
        def size(name):
            return 1024 * int(re.search(name + r":\\s+(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
        gc.collect()
        pathlib.Path("/proc/self/clear_refs").write_text("5")
        before = size("VmRSS")
    """
    parts = ["import lshfim", setup, measuring, work, "print(size('VmHWM') - before)"]
    return int(run(sys.executable, "-c", "\n".join(map(textwrap.dedent, parts))))


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def unless_ci(is_there, what):
    """CI installs everything, so there a missing tool is a failure and not a skip."""
    if not is_there:
        (pytest.fail if os.environ.get("LSHFIM_REQUIRE_TOOLS") else pytest.skip)(f"needs {what}")


def need(*programs):
    for program in programs:
        unless_ci(shutil.which(program), program)


def tokenize(text, sep, roles=(Role.ITEM,), n_keys=0, lines_a_block=sys.maxsize, n_threads=1, **options):
    """Each row as (keys, items), where a blank is "". A fault comes last."""
    texts = [Texts() for _ in range(n_keys + 1)]
    tokenizer, lines = Tokenizer(sep, roles, texts, **options), [f"{line}\n".encode() for line in text.split("\n")[:-1]]
    rows, pending = [], b""
    while lines:
        pending, lines = pending + b"".join(lines[:lines_a_block]), lines[lines_a_block:]
        tokens = tokenizer.feed(pending, not lines, Run(n_threads))
        items, *keys = ([*table.tolist(), ""] for table in texts)
        for row, (start, end) in enumerate(zip(tokens.indptr, tokens.indptr[1:], strict=False)):
            key = [table[codes[row]] for table, codes in zip(keys, tokens.keys, strict=True)]
            rows.append((key, [items[code] for code in tokens.items[start:end]]))
        if tokens.fault:
            return [*rows, tokens.fault]
        pending = pending[tokens.n_bytes :]
    assert not pending
    return rows
