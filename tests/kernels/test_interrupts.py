"""Ctrl-C, and errors in the user's code: the job stops, and nothing leaks."""

import functools
import itertools
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
from helpers.choices import METHODS, TARGETS
from helpers.costs import SET_FORMS, costs_of
from helpers.memory import no_leak

import lshfim
from lshfim import datasets

pytestmark = pytest.mark.core
DENSE = datasets.survey(3000, n_questions=11)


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


def endless_pairs(method, form, **options):
    """No two of the transactions are similar, but at this threshold nearly all must be compared."""
    with costs_of(**SET_FORMS[form]):
        return lshfim.mine_similar(unlike_rows(), 0.6, of="transactions", method=method, n_jobs=2, **options)


@functools.cache
def unlike_rows():
    return lshfim.Transactions(np.random.default_rng(0).integers(0, 4, (150_000, 128), np.uint8) == 0)


@pytest.mark.parametrize("form", SET_FORMS)
@pytest.mark.parametrize("method", ["direct", "covering"])
@pytest.mark.threads
def test_a_join_reports_its_progress_and_can_be_stopped(method, form):
    steps = []

    def progress(step):
        steps.append(step)
        if step.done:
            raise SurpriseError

    unlike_rows()
    with no_leak(), pytest.raises(SurpriseError):
        endless_pairs(method, form, progress=progress)
    assert steps[-1].phase == "comparing" and steps[-1].done < steps[-1].total


def test_a_stop_is_not_lost_if_another_thread_passes_a_limit_meanwhile():
    """A very fast machine may pass the limit before it is first asked to stop."""
    expected = [lshfim.LimitError]

    def progress(step):
        if step.phase == "comparing" and step.total:
            time.sleep(0.5)  # The other thread goes on, and finds too many pairs among the largest sets.
            expected.append(SurpriseError)
            raise SurpriseError

    random = np.random.default_rng(0)
    cells = np.vstack([random.random((20_000, 512)) < 0.3, random.random((50, 512)) < 0.99])
    with pytest.raises((lshfim.LimitError, SurpriseError)) as raised:
        lshfim.mine_similar(cells, 0.6, of="transactions", method="direct", max_pairs=9, n_jobs=2, progress=progress)
    assert raised.type is expected[-1]


def endless_links(**options):
    return lshfim.Recommender([range(300_000)], per_item=1, n_jobs=2, **options)


def endless_recommending(**options):
    return slow_model().recommend_many(unlike_rows(), n_jobs=2, **options)


@functools.cache
def slow_model():
    return lshfim.Recommender([range(700)], per_item=700)


@pytest.mark.parametrize(("job", "phase"), [(endless_links, "linking"), (endless_recommending, "recommending")])
@pytest.mark.threads
def test_a_recommender_reports_its_progress_and_can_be_stopped(job, phase):
    steps = []

    def progress(step):
        steps.append(step)
        if step.done:
            raise SurpriseError

    unlike_rows(), slow_model()
    with no_leak(), pytest.raises(SurpriseError):
        job(progress=progress)
    assert steps[-1].phase == phase and steps[-1].done < steps[-1].total


def endless_segments(kind, **options):
    random = np.random.default_rng(0)
    cells = random.random((4000, {"cubes": 200, "boxes": 5, "items": 250}[kind]))
    table = lshfim.Transactions(cells < 0.5) if kind == "items" else cells
    depth = 5 if kind == "boxes" else 3
    options |= {"max_conditions": depth, "alpha": None, "min_size": 2, "top_k": 3, "n_jobs": 2}
    return lshfim.mine_segments(table, random.random(4000), **options)


@pytest.mark.parametrize("kind", ["cubes", "boxes", "items"])
@pytest.mark.threads
def test_a_search_for_segments_reports_its_progress_and_can_be_stopped(kind):
    steps = []

    def progress(step):
        steps.append(step)
        if step.done:
            raise SurpriseError

    with no_leak(), pytest.raises(SurpriseError):
        endless_segments(kind, progress=progress)
    assert steps[-1].phase == "searching" and steps[-1].done < steps[-1].total


ENDLESS_JOBS = {
    **{method: lambda method=method: endless(method) for method in METHODS},
    **{target: lambda target=target: endless(target=target) for target in TARGETS[1:]},
    "top_k": lambda: endless(top_k=5),
    "batches": lambda: endless(mine=lambda *data, **options: next(lshfim.mine_batches(*data, **options))),
    "reading": lambda: lshfim.Transactions(itertools.repeat([None] * 1000)),
    "rules": lambda: lshfim.mine([range(18)], 1).rules(min_lift=2),
    "best rules": lambda: lshfim.mine_rules(lshfim.datasets.survey(2000, n_questions=90), max_antecedent_len=None),
    "bundles": lambda: lshfim.mine_bundles([range(300), []] * 50, adjust=False, max_itemsets=None, top_k=None),
    "similar": lambda: endless_pairs("auto", "lists"),
    "recommender": endless_links,
    "segments": lambda: endless_segments("cubes"),
    "chunks": lambda: lshfim.mine_chunks(lambda: itertools.repeat(DENSE), 0.5),
}


def count_threads():
    """Only Linux also shows those that Python did not start."""
    return len(os.listdir("/proc/self/task")) if sys.platform == "linux" else threading.active_count()


@pytest.mark.parametrize("job", ENDLESS_JOBS)
def test_ctrl_c_stops_an_endless_job(job):
    """How soon is measured by the benchmark."""
    unlike_rows()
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
