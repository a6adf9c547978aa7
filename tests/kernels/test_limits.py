"""A job that is too large is refused, and the process lives on."""

import io
import sys

import numpy as np
import pytest
from helpers.choices import METHODS
from helpers.processes import IS_SANITIZED, python

import lshfim
from lshfim._readers import line_blocks

pytestmark = pytest.mark.core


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
    monkeypatch.setattr(line_blocks, "_MOST_LINE_BYTES", 1000)
    with pytest.raises(lshfim.LimitError, match="longer than 1,000 bytes"):
        lshfim.read(io.StringIO("1 " * 1000))
