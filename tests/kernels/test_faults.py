"""Interrupts, failed allocations, forks, races and limits: the process lives on, and nothing leaks."""

import io
import itertools
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import c_table
import numpy as np
import pytest
from helpers.baskets import rows_of
from helpers.choices import LEVEL_METHODS, METHODS, TARGETS
from helpers.memory import no_leak
from helpers.processes import IS_SANITIZED, python

import lshfim
from lshfim import datasets
from lshfim._kernels.base import fail_allocation
from lshfim._readers import text

pytestmark = pytest.mark.core

SPARSE = datasets.quest(1500, n_items=300, mean_length=5)
DENSE = datasets.survey(3000, n_questions=11)


def through_c():
    status, db = c_table.from_csr([[0, 1, 2], [0, 1], [2]], 3)
    statuses = [status or c_table.mine(db, min_count=1, include=[0])[0]]
    options = {"max_count": 3, "k": 2, "n_tables": 2, "radius": 2, "b": 2, "t": 1}
    statuses += [status or c_table.hashes(db, [[0]], family=family, **options)[0] for family in range(3)]
    c_table.api.db_free(db)
    if c_table.NO_MEMORY in statuses:
        raise MemoryError
    return statuses


def written(result):
    result.write(buffer := io.BytesIO(), "csv")
    return buffer.getvalue(), result.to_arrow().num_rows


def applied(rules=lshfim.mine(SPARSE, min_count=9).rules(0.5)[:300]):  # noqa: B008
    data = SPARSE[:600]
    found = list(rules[:].recommend_many(data)), list(rules.evaluate(data))
    return found, rules.matches(data).nnz, data.where(rules[0].antecedent).tolist()


JOBS = {
    **{f"sparse {t}": lambda t=t: list(lshfim.mine(SPARSE, min_count=9, target=t, n_jobs=2)) for t in TARGETS},
    **{f"dense {t}": lambda t=t: list(lshfim.mine(DENSE, 0.08, target=t, n_jobs=2)) for t in TARGETS},
    **{m: lambda m=m: list(lshfim.mine(DENSE, 0.3, method=m, max_len=3, n_jobs=2)) for m in LEVEL_METHODS},
    **{
        f"{m} by bands": lambda m=m: list(lshfim.mine(SPARSE, min_count=40, method=m, max_len=3, n_jobs=2))
        for m in ("hamming", "minhash", "covering")
    },
    "top_k": lambda: list(lshfim.mine(DENSE, top_k=50, include=[1], target="generators")),
    "all-confidence": lambda: [
        list(lshfim.mine(DENSE, min_all_confidence=0.4, **options, n_jobs=2))
        for options in ({"target": "maximal"}, {"by": "all_confidence", "top_k": 30})
    ],
    "long itemsets": lambda: list(lshfim.mine([range(99), range(1, 100)], min_count=1, target="closed")),
    "rules": lambda: written(lshfim.mine(DENSE, 0.3, target="maximal").sorted("items").rules(0.6, non_redundant=True)),
    "applying": applied,
    "best sparse rules": lambda: list(lshfim.mine_rules(SPARSE, top_k=20, n_jobs=2)),
    "best dense rules": lambda: list(lshfim.mine_rules(DENSE, 0.2, top_k=20, n_jobs=2)),
    "lists": lambda: [list(lshfim.Transactions([[kind(i), kind(i + 1)] for i in range(500)])) for kind in (int, str)],
    "files": lambda: [list(lshfim.read(io.StringIO(content))) for content in ("1 2\n3\n", "a,b\nb\n")],
    "tables": lambda: [
        list(lshfim.read(io.StringIO("a,b\n" + '1,0\n"0",1\n' * 40), **options))
        for options in ({}, {"transaction": "a", "item": "b"})
    ],
    "chunks": lambda: list(lshfim.mine(SPARSE, 0.02, memory_limit="400K")),
    "batches": lambda: [list(batch) for batch in lshfim.mine_batches(DENSE, 0.05, batch_size=5000, n_jobs=2)],
    "C API": through_c,
}


@pytest.mark.parametrize("job", JOBS)
def test_any_allocation_may_fail(job, eager_threads):
    expected, n_failures = JOBS[job](), 0
    with no_leak():
        nth = 1
        while True:
            fail_allocation(nth)
            try:
                assert JOBS[job]() == expected
            except MemoryError:
                n_failures += 1
            finally:
                is_past_the_last = fail_allocation(0) > 0
            if is_past_the_last:
                break
            nth += 1 + nth // 100
    assert n_failures > 3


class SurpriseError(Exception):
    pass


def test_an_iterator_or_an_item_that_raises():
    def baskets():
        yield from [["a", "b"]] * 1000
        raise SurpriseError

    class Unhashable:
        def __hash__(self):
            raise SurpriseError

    for data in (baskets(), [baskets().__next__(), map(Unhashable.__hash__, [1])], [["a", Unhashable()]]):
        with no_leak(), pytest.raises(SurpriseError):
            lshfim.mine(data, 0.5)


def endless(method="eclat", mine=lshfim.mine, **options):
    """A search that finds nothing for hours: no two items go together, and only the longest sets are wanted."""
    cells = np.random.default_rng(0).random((4000, 70)) < 0.8
    return mine(cells, min_count=30, min_len=30, method=method, n_jobs=2, max_itemsets=None, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("nth_call", [1, 5])
@pytest.mark.threads
def test_a_progress_function_that_raises(method, nth_call):
    calls = itertools.count(1)

    def progress(step):
        if next(calls) == nth_call:
            raise SurpriseError

    with no_leak(), pytest.raises(SurpriseError):
        endless(method, progress=progress)


ENDLESS_JOBS = {
    **{method: lambda method=method: endless(method) for method in METHODS},
    **{target: lambda target=target: endless(target=target) for target in TARGETS[1:]},
    "top_k": lambda: endless(top_k=5),
    "batches": lambda: endless(mine=lambda *data, **options: next(lshfim.mine_batches(*data, **options))),
    "reading": lambda: lshfim.Transactions(itertools.repeat([None] * 1000)),
    "rules": lambda: lshfim.mine([range(18)], 1).rules(min_lift=2),
    "best rules": lambda: lshfim.mine_rules(lshfim.datasets.survey(2000, n_questions=90), max_antecedent_len=None),
    "chunks": lambda: lshfim.mine_chunks(lambda: itertools.repeat(DENSE), 0.5),
}


def count_threads():
    """Only Linux also shows those that Python did not start."""
    return len(os.listdir("/proc/self/task")) if sys.platform == "linux" else threading.active_count()


@pytest.mark.parametrize("job", ENDLESS_JOBS)
def test_ctrl_c_stops_an_endless_job(job):
    """How soon is measured by the benchmark."""
    timer, threads_before = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]), count_threads()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with no_leak(), pytest.raises(KeyboardInterrupt):
            timer.start()
            ENDLESS_JOBS[job]()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    timer.join()
    deadline = time.monotonic() + 30
    while count_threads() > threads_before:  # the system lists a thread for a moment after it is joined
        assert time.monotonic() < deadline, "a thread is still there"
        time.sleep(0.01)


def test_use_after_fork():
    code = """if True:
        import lshfim, os, sys, threading
        data = lshfim.datasets.quest(30_000)
        mine = lambda: [len(lshfim.mine(data, 0.005, method=method, n_jobs=2)) for method in ("auto", "hamming")]
        expected = mine()
        busy = threading.Thread(target=mine)
        busy.start()
        if sys.argv[1] == "True":
            busy.join()
        if os.fork() == 0:
            os._exit(0 if mine() == expected else 1)
        print(os.wait()[1])
    """
    # AddressSanitizer's allocator has locks that a fork can leave held, so there the other thread ends first.
    assert python(code, IS_SANITIZED).stdout == "0\n"


@pytest.mark.parametrize("label", [lambda i: i, lambda i: i * 9999, str, lambda i: f"a longer label {i}"])
def test_many_rows_and_labels_on_threads(label, eager_threads):
    baskets = [[label(i * j % 7919) for j in range(i % 9)] for i in range(20_000)]
    data = lshfim.Transactions(baskets)
    assert rows_of(data) == [set(basket) for basket in baskets]
    assert list(data.labels) == sorted(data.labels)


def test_concurrent_calls_on_one_transactions(eager_threads):
    def mine(method):
        result = lshfim.mine(DENSE, 0.15, method=method, n_jobs=3)
        return list(result), list(result.rules(0.9)), DENSE.count([1, 5])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(mine, METHODS * 3)) == list(map(mine, METHODS)) * 3


@pytest.mark.skipif(IS_SANITIZED or sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.slow
def test_huge_baskets_are_refused_within_four_gigabytes():
    code = f"""if True:
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
        import lshfim
        twice = [range(50)] * 2
        jobs = [
            lambda method=method, data=data: lshfim.mine(data, min_count=2, method=method, n_jobs=2)
            for method in {METHODS} for data in (twice, twice + [[50]], [range(20_000)] * 2 + [[]])
        ]
        closed = lshfim.mine(twice, min_count=2, target="closed")
        jobs += [closed.rules, lambda: lshfim.mine_chunks([twice], min_count=2)]
        jobs += [lambda: lshfim.mine(twice, top_k=10**12)]
        jobs += [lambda: lshfim.mine(twice, min_count=2, max_itemsets=None)]
        for job in jobs:
            try:
                job()
            except lshfim.LimitError:
                print("refused")
    """
    done = python(code)
    assert (done.stdout, done.stderr) == ("refused\n" * (3 * len(METHODS) + 4), "")


def test_a_search_that_is_too_deep_is_refused():
    with pytest.raises(lshfim.LimitError, match="depth limit"):
        lshfim.mine(~np.eye(600, dtype=bool), min_count=1, min_len=599)


def test_a_line_that_is_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 1000)
    with pytest.raises(lshfim.LimitError, match="longer than 1,000 bytes"):
        lshfim.read(io.StringIO("1 " * 1000))
