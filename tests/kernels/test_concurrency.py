"""Forks, threads and calls at the same time change no answer."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers.baskets import rows_of
from helpers.choices import METHODS
from helpers.processes import IS_SANITIZED, python

import lshfim
from lshfim import datasets

pytestmark = pytest.mark.core
DENSE = datasets.survey(3000, n_questions=11)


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
