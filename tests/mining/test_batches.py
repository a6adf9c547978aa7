"""`mine_batches` gives what `mine` gives, whatever the threads do, and holds little."""

import itertools
import os
import sys

import pytest
from helpers.choices import METHODS, TARGETS
from helpers.costs import costs_of
from helpers.memory import no_leak, peak_growth
from helpers.processes import IS_SANITIZED, python
from helpers.strategies import constraints, small_baskets
from hypothesis import given
from hypothesis import strategies as st

import lshfim
from lshfim import datasets
from lshfim._mining.job import Options

pytestmark = [pytest.mark.core, pytest.mark.filterwarnings("ignore:(in|ex)clude names")]

DENSE = datasets.survey(500, n_questions=14)
SPARSE = datasets.quest(3000, n_items=300, mean_length=6)
COUNTLESS = [range(60)] * 2
# Every row lacks one item, so all 2^40 sets are closed, and each is a record.
COUNTLESS_RECORDS = [[item for item in range(40) if item != row] for row in range(40)]


def rows(batches):
    return [row for batch in batches for row in batch]


@given(small_baskets, st.integers(1, 4), st.sampled_from(TARGETS), constraints(), st.integers(1, 40))
def test_batches_are_the_result_in_order(baskets, min_count, target, options, size):
    options |= {"min_count": min_count, "target": target}
    whole = lshfim.mine(baskets, **options)
    batches = list(lshfim.mine_batches(baskets, batch_size=size, **options))
    assert rows(batches) == list(whole)
    assert [*map(len, batches)] == [min(size, len(whole) - first) for first in range(0, len(whole), size)]


@pytest.mark.parametrize("data", [DENSE, SPARSE], ids=["dense", "sparse"])
@pytest.mark.parametrize("target", TARGETS[:3])
@pytest.mark.parametrize("room", [0, 100_000, 1 << 25])
@pytest.mark.parametrize("max_itemsets", [None, 10**7])
def test_threads_that_run_ahead_keep_the_order(data, target, room, max_itemsets, eager_threads):
    options = {"min_count": 12 if data is DENSE else 3, "target": target}
    whole = lshfim.mine(data, n_jobs=1, **options)
    assert len(whole) > 3000
    with costs_of(waiting_record_bytes=room, worth_sharing=2000), no_leak():
        assert rows(lshfim.mine_batches(data, batch_size=999, n_jobs=4, max_itemsets=max_itemsets, **options)) == [
            *whole
        ]


@pytest.mark.parametrize("options", [*({"method": m} for m in METHODS), {"top_k": 70}, {"memory_limit": "8M"}], ids=str)
def test_every_way_of_mining(options):
    assert rows(lshfim.mine_batches(DENSE, 0.2, batch_size=16, **options)) == list(lshfim.mine(DENSE, 0.2, **options))


def test_a_batch_is_a_result_of_its_own():
    batches = list(lshfim.mine_batches(DENSE, 0.2, batch_size=25))
    expected = lshfim.mine(DENSE, 0.2)
    assert (
        dict(item for batch in batches for item in batch.rules(0.5).to_dict().items()) == expected.rules(0.5).to_dict()
    )
    assert batches[-1].stats.transactions_read == expected.stats.transactions_read


@pytest.mark.threads
@pytest.mark.parametrize("data", [COUNTLESS, COUNTLESS_RECORDS], ids=["one record", "many records"])
def test_a_countless_result_can_be_begun_and_dropped(data):
    with no_leak():
        batches = lshfim.mine_batches(data, min_count=1, batch_size=1000, n_jobs=3)
        assert len(set(rows(itertools.islice(batches, 20)))) == 20_000
        del batches


@pytest.mark.parametrize("room", [0, 1 << 25])
def test_a_limit_is_refused_before_the_first_batch(room):
    n = len(lshfim.mine(DENSE, 0.03))
    with costs_of(waiting_record_bytes=room):
        assert sum(map(len, lshfim.mine_batches(DENSE, 0.03, max_itemsets=n))) == n
        with pytest.raises(lshfim.LimitError, match="more than"):
            next(lshfim.mine_batches(DENSE, 0.03, batch_size=1, max_itemsets=n - 1))


def test_bad_options_are_told_at_the_call():
    with pytest.raises(lshfim.InputError, match="batch_size must"):
        lshfim.mine_batches(DENSE, 0.5, batch_size=0)
    with pytest.raises(TypeError, match="unexpected keyword argument 'size'"):
        lshfim.mine_batches(DENSE, 0.5, size=9)


@pytest.mark.parametrize("options", [{"target": "generators"}, {"target": "maximal", "min_all_confidence": 0.5}])
def test_the_kernel_refuses_to_stream_what_it_must_hold(options, monkeypatch):
    monkeypatch.setattr(Options, "is_sifted", False)
    with pytest.raises(ValueError, match="cannot be streamed"):
        next(lshfim.mine_batches([["a", "b"], ["a", "b"], ["c"]], min_count=1, **options))


def test_progress_is_told_to_the_end():
    phases = []
    assert rows(lshfim.mine_batches(DENSE, 0.3, progress=lambda step: phases.append(step.phase)))
    assert (phases[0], phases[-1]) == ("searching", "done")


@pytest.mark.slow
def test_memory_does_not_follow_the_result():
    setup = "data = [[item for item in range(25) if item != row] for row in range(25)]"
    work = "assert sum(map(len, lshfim.mine_batches(data, min_count=1))) == 2**25 - 2"
    assert peak_growth(setup, work) < 150e6  # the records alone would take 500 MB


@pytest.mark.slow
def test_the_command_s_memory_does_not_follow_the_result(tmp_path):
    (tmp_path / "data").write_text("".join(" ".join(str(i) for i in range(23) if i != row) + "\n" for row in range(23)))
    flags = ["mine", str(tmp_path / "data"), "-c", "1", "-o", os.devnull, "--format", "fimi"]
    assert peak_growth("from lshfim._cli import main", f"assert main({flags}) == 0") < 150e6  # and not 500 MB


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="forks")
def test_a_process_can_fork_and_end_in_the_middle():
    code = """if True:
        import os, lshfim
        batches = lshfim.mine_batches([range(60)], min_count=1)
        next(batches)
        if os.fork():
            print(os.wait()[1], len(next(batches)))
        else:
            try:
                next(batches)
            except RuntimeError as error:
                print("another process" in str(error), flush=True)
    """
    done = python(code, timeout=60)
    assert (done.returncode, done.stdout) == (0, "True\n0 65536\n")


@pytest.mark.skipif(IS_SANITIZED or sys.platform != "linux", reason="needs Linux's limit on address space")
def test_batches_come_when_the_system_has_no_thread_to_give():
    code = """if True:
        import lshfim, resource
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + (4 << 20),) * 2)  # less than a thread's stack
        print([len(batch) for batch in lshfim.mine_batches([range(5)], min_count=1, batch_size=12)])
    """
    assert python(code).stdout == "[12, 12, 7]\n"
