"""The C API, called through its pinned table."""

import ctypes
import gc
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import c_table as c
import numpy as np
import pytest
from c_table import api
from helpers.choices import TARGETS
from helpers.processes import need, python, run
from helpers.project import ROOT
from helpers.strategies import constraints, small_baskets
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._common.types import Compared, PairMeasure, PairMethod
from lshfim._kernels.base import Run, live_blocks
from lshfim._kernels.levels import CoveringHasher, HammingHasher, MinhashHasher, all_keys

pytestmark = pytest.mark.core

INCLUDES = ["-I", lshfim.get_include(), "-isystem", sysconfig.get_paths()["include"]]
DATA = datasets.survey(1000, n_questions=10)
DATA.count(DATA.labels[:2])  # makes its index now, which would otherwise look like a leak


@pytest.fixture
def db():
    gc.collect()
    before, handle = live_blocks(), ctypes.c_void_p()
    assert api.db_borrow(DATA, ctypes.byref(handle)) == c.OK
    yield handle
    api.db_free(handle)
    gc.collect()
    assert live_blocks() == before


@given(small_baskets, st.sampled_from(TARGETS), constraints(), st.integers(0, 9), st.integers(1, 5), st.booleans())
def test_mining_gives_pythons_answer_in_pythons_order(baskets, target, options, k, batch_size, from_bits):
    status, handle = c.from_csr(baskets, 8)
    if from_bits:
        api.db_free(handle)
        spare = 2**64 - 2 ** len(baskets)
        bits = np.uint64([[spare + sum(1 << r for r, row in enumerate(baskets) if i in row), 7] for i in range(8)])
        status = api.db_from_bits(len(baskets), 8, bits.ctypes, 2, ctypes.byref(handle))
    assert (status, api.db_n_rows(handle), api.db_n_items(handle)) == (c.OK, len(baskets), 8)
    as_c = options | {"max_len": options["max_len"] or 0, "target": TARGETS.index(target), "batch_size": batch_size}
    status, batches = c.mine(handle, min_support=0.1, top_k=k, **as_c)
    api.db_free(handle)
    data = lshfim.Transactions.from_csr(
        np.cumsum([0, *map(len, baskets)]), [i for row in baskets for i in row], range(8)
    )
    assert (status, [found for batch in batches for found in batch]) == (
        c.OK,
        list(lshfim.mine(data, 0.1, target=target, top_k=k or None, **options)),
    )
    assert all(1 <= len(batch) <= batch_size for batch in batches)


@pytest.mark.threads
def test_several_threads_on_one_handle(db):
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda n: c.mine(db, min_count=40, n_threads=n), range(8)))
    assert runs == [(c.OK, [list(lshfim.mine(DATA, min_count=40))])] * 8


def test_callbacks_can_stop_it(db):
    status, batches = c.mine(db, min_count=40, batch_size=5, stop_after=2)
    assert (status, len(batches)) == (c.STOPPED, 2)
    _, endless = c.from_csr([[item for item in range(60) if item != row] for row in range(60)], 60)
    assert c.mine(
        endless, min_count=1, min_len=30, target=1, max_len=30, max_itemsets=-1, should_stop=c.ShouldStop(lambda _: 1)
    ) == (c.STOPPED, [])
    api.db_free(endless)


def test_counting(db):
    itemsets, counts = [[], [1], [5, 1], [1, 5, 9, 1]], np.zeros(4, np.int64)
    assert api.count(db, *c.laid_out(itemsets), 2, counts.ctypes) == c.OK
    assert counts.tolist() == [DATA.count(items) for items in itemsets]
    a, b = np.uint64([7, 2**64 - 1] * 9), np.uint64([5, 1] * 9)
    assert (api.popcount(a.ctypes, 18), api.and_popcount(a.ctypes, b.ctypes, 18), api.popcount(None, 1)) == (
        603,
        27,
        -1,
    )
    assert api.simd_name().decode() == lshfim.mine([], 1).stats.simd


@pytest.mark.parametrize(
    ("family", "options"),
    [
        (HammingHasher, {"k": 9, "n_tables": 30}),
        (MinhashHasher, {"n_tables": 30}),
        (CoveringHasher, {"radius": 20, "b": 8, "t": 2}),
    ],
)
def test_the_hashes_are_pythons(db, family, options):
    number = [HammingHasher, MinhashHasher, CoveringHasher].index(family)
    status, keys = c.hashes(db, [[1], [2, 5]], family=number, seed=7, max_count=1000, **options)
    hasher = family(DATA._database, range(40), (1000, 1000), 7, *options.values())
    expected = all_keys(hasher, np.int64([0, 1, 3]), np.int32([1, 2, 5]), Run())
    assert (status, keys.tolist()) == (c.OK, expected.tolist())
    assert c.hashes(db, [[DATA.item_counts.argmax()]], family=number, max_count=1, **options)[0] == c.BAD_OPTION
    assert c.hashes(db, [[]], family=number, max_count=9, **options)[0] == c.BAD_OFFSETS
    assert c.hashes(db, [[1]], family=number, max_count=1000)[0] == c.BAD_OPTION


def test_bad_arguments_get_a_status(db):
    handle, falling = ctypes.c_void_p(1), np.int64([0, 2, 1])
    assert api.db_from_csr(2, 9, falling.ctypes, falling.ctypes, 1, ctypes.byref(handle)) == c.BAD_OFFSETS
    assert handle.value is None
    assert (c.from_csr([[3]], 3)[0], c.from_csr([[-1]], 3)[0], c.from_csr([], 2**40)[0]) == (
        c.BAD_ITEM,
        c.BAD_ITEM,
        c.TOO_LARGE,
    )
    assert (
        api.db_borrow([[1]], ctypes.byref(handle))
        == api.db_from_bits(65, 1, falling.ctypes, 1, ctypes.byref(handle))
        == c.BAD_ARGUMENT
    )
    assert api.count(db, *c.laid_out([[40]]), 1, falling.ctypes) == c.BAD_ITEM
    for options, status in [
        ({}, c.BAD_OPTION),
        ({"min_support": float("nan")}, c.BAD_OPTION),
        ({"min_count": 1, "target": 4}, c.BAD_OPTION),
        ({"min_all_confidence": 1.5}, c.BAD_OPTION),
        ({"min_count": 1, "min_all_confidence": float("nan")}, c.BAD_OPTION),
        ({"min_all_confidence": 0.5, "target": 1}, c.BAD_OPTION),
        ({"min_count": 1, "by": c.BY_ALL_CONFIDENCE}, c.BAD_OPTION),
        ({"top_k": 1, "by": 2}, c.BAD_OPTION),
        ({"min_count": 1, "include": [1], "exclude": [1]}, c.BAD_OPTION),
        ({"min_count": 1, "include": [40]}, c.BAD_ITEM),
        ({"min_count": 1, "size": 8}, c.BAD_STRUCT_SIZE),
        ({"min_count": 1, "max_itemsets": 9}, c.TOO_MANY),
    ]:
        assert c.mine(db, **options) == (status, [])
    assert c.mine(None, min_count=1)[0] == c.BAD_ARGUMENT
    assert len({api.status_message(status) for status in range(-1, 11)}) == 11


def test_a_longer_struct_is_taken_while_its_new_fields_are_zero(db):
    class Newer(c.LaterMineOptions):
        _fields_ = (("later", ctypes.c_int64),)

    options = [Newer(ctypes.sizeof(Newer), min_count=900, later=later) for later in (0, 1)]
    assert [api.mine(db, ctypes.byref(each), c.Callback(lambda *_: 0), None) for each in options] == [
        c.OK,
        c.BAD_STRUCT_SIZE,
    ]


def test_a_borrowed_handle_outlives_its_transactions():
    handle = ctypes.c_void_p()
    assert api.db_borrow(lshfim.Transactions([[0, 1]] * 10**5), ctypes.byref(handle)) == c.OK
    gc.collect()
    assert c.mine(handle, min_count=1, min_len=2) == (c.OK, [[((0, 1), 10**5)]])
    api.db_free(handle)


LOANS = {
    "Arrow stream": """
        capsule = lshfim.mine([[1, 2]], 1).__arrow_c_stream__()
        pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        loan = ctypes.c_void_p(pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, b"arrow_array_stream"))
        release = ctypes.c_void_p((ctypes.c_void_p * 5).from_address(loan.value)[3])
    """,
    "borrowed handle": """
        capsule, loan, release = None, ctypes.c_void_p(), api.db_free
        api.db_borrow(lshfim.Transactions([[1, 2]]), ctypes.byref(loan))
    """,
}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX threads")
@pytest.mark.parametrize("has_had_subinterpreter", [False, True])
@pytest.mark.parametrize("loan", LOANS)
def test_a_native_thread_releases_while_another_holds_the_gil(loan, has_had_subinterpreter):
    code = f"""if True:
        import ctypes, gc, sys
        sys.path.append({str(ROOT / "tests")!r})
        import lshfim
        from c_table import api
        from lshfim._kernels.base import live_blocks
        if {has_had_subinterpreter}:
            interpreters = __import__("_interpreters" if sys.version_info >= (3, 13) else "_xxsubinterpreters")
            interpreters.destroy(interpreters.create())
        before = live_blocks()
        {LOANS[loan]}
        thread, holding_the_gil = ctypes.c_void_p(), ctypes.PyDLL(None)
        sys.setswitchinterval(1000)  # or the GIL could change hands between the two calls
        assert holding_the_gil.pthread_create(ctypes.byref(thread), None, release, loan) == 0
        assert holding_the_gil.pthread_join(thread, None) == 0
        del capsule
        lshfim.mine([[1]], 1).__arrow_c_stream__()  # a new loan drops what was given up, if nothing has yet
        gc.collect()
        print(live_blocks() - before)
    """
    done = python(code, timeout=60)
    assert (done.returncode, done.stdout) == (0, "0\n"), done.stderr


@pytest.mark.parametrize("compiler", [["cc", "-std=c99"], ["c++", "-std=c++11", "-x", "c++"]], ids=["C99", "C++"])
@pytest.mark.slow
def test_the_header_has_the_pinned_layout(compiler, tmp_path):
    structs = [
        ("lshfim_api", c.Table),
        ("lshfim_mine_options", c.MineOptions),
        ("lshfim_mine_options", c.LaterMineOptions),
        ("lshfim_batch", c.Batch),
        ("lshfim_hash_options", c.HashOptions),
    ]
    facts = [
        f"offsetof({name}, {field}) == {getattr(struct, field).offset} && "
        f"sizeof((({name} *)0)->{field}) == {ctypes.sizeof(kind)}"
        for name, struct in structs
        for field, kind in struct._fields_
    ]
    facts += [f"LSHFIM_{name} == {value}" for name, value in vars(c).items() if name.isupper() and type(value) is int]
    facts += [f"LSHFIM_{name.upper()} == {value}" for value, name in enumerate(TARGETS)]
    checks = "".join(f"typedef char fact{i}[{fact} ? 1 : -1];\n" for i, fact in enumerate(facts))
    (tmp_path / "layout.c").write_text(f"#include <lshfim.h>\n{checks}")
    need(compiler[0])
    run(*compiler, "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only", *INCLUDES, tmp_path / "layout.c")


@given(
    small_baskets,
    st.sampled_from([0.3, 0.5, 1]),
    st.tuples(st.integers(0, 1), st.integers(0, 2), st.integers(0, 4)),
    st.integers(0, 2),
    st.integers(1, 5),
)
def test_similar_pairs_are_pythons_in_pythons_order(baskets, least, choices, min_count, batch_size):
    names = ("of", "measure", "method")
    _, handle = c.from_csr(baskets, 8)
    numbered = dict(zip(names, choices, strict=True))
    status, batches = c.similar(handle, min_similarity=least, min_count=min_count, batch_size=batch_size, **numbered)
    api.db_free(handle)
    data = lshfim.Transactions.from_csr(
        np.cumsum([0, *map(len, baskets)]), [i for row in baskets for i in row], range(8)
    )
    spelt = {
        name: get_args(kind)[numbered[name]]
        for name, kind in zip(names, (Compared, PairMeasure, PairMethod), strict=True)
    }
    expected = list(lshfim.mine_similar(data, least, min_count=max(min_count, 1), **spelt))
    assert (status, [pair for batch in batches for pair in batch]) == (c.OK, expected)
    assert all(1 <= len(batch) <= batch_size for batch in batches)


def test_similar_pairs_can_be_stopped_and_refused(db):
    status, batches = c.similar(db, stop_after=2, min_similarity=0.1, batch_size=3, n_threads=2, max_pairs=-1)
    assert (status, len(batches)) == (c.STOPPED, 2)
    assert c.similar(db, min_similarity=0.1, max_pairs=5) == (c.TOO_MANY, [])
    assert c.similar(db, min_similarity=0.1, size=8) == (c.BAD_STRUCT_SIZE, [])
    assert c.similar(None, min_similarity=0.1) == (c.BAD_ARGUMENT, [])
    wrong = {"min_similarity": [0, 1.5, np.nan], "delta": [1, -0.1, np.nan], "max_pairs": [-2], "of": [-1, 2]}
    wrong |= {"measure": [-1, 3], "method": [-1, 5], "min_count": [-1], "batch_size": [-1], "n_threads": [-1]}
    for name, values in wrong.items():
        for value in values:
            assert c.similar(db, **{"min_similarity": 0.5, name: value}) == (c.BAD_OPTION, []), name
