import compileall
import gc
import os
from pathlib import Path

import pytest
from helpers.costs import costs_of
from hypothesis import HealthCheck, settings

import lshfim
from lshfim._kernels.simd import active_path, select_path, usable_paths

settings.register_profile(
    "lshfim",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("LSHFIM_TEST_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("lshfim")
os.environ["MPLBACKEND"] = "Agg"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or its idle threads spin at the start of each child process
gc.set_threshold(50_000)  # expected answers are many small objects, which the default walks again and again

BEYOND_EMULATION = {
    "test_use_after_fork": "qemu-user itself hangs or aborts in the child of a process that has threads",
    "test_batches_come_when_the_system_has_no_thread_to_give": "qemu-user does not apply a limit on address space",
}


def pytest_sessionstart():
    """Under PYTHONDONTWRITEBYTECODE, each child process would otherwise compile the package again."""
    compileall.compile_dir(lshfim.__path__[0], quiet=2)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture, marker in (("eager_threads", "threads"), ("public_data", "slow")):
            if fixture in item.fixturenames:
                item.add_marker(marker)
        if "LSHFIM_TEST_EMULATED" in os.environ and item.name in BEYOND_EMULATION:
            item.add_marker(pytest.mark.skip(reason=BEYOND_EMULATION[item.name]))


@pytest.fixture(scope="module", autouse=True)
def short_collections():
    """Each check for leaks runs the collector, which need not walk the libraries and the earlier tests."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def eager_threads():
    """Even a tiny job is spread over all the threads it is allowed."""
    with costs_of(thread=1e-3):
        yield


@pytest.fixture(params=usable_paths())
def simd_path(request):
    before = active_path()
    select_path(request.param)
    yield request.param
    select_path(before)


@pytest.fixture
def public_data():
    """The folder of public data sets, which are not part of the project."""
    folder = Path(os.environ.get("LSHFIM_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no public data; LSHFIM_DATA names its folder")
    return folder
