"""The examples that use the C API are built and run."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from c_table import api
from helpers.choices import TARGETS
from helpers.processes import python, run
from helpers.project import ROOT

import lshfim
from lshfim import datasets

pytestmark = pytest.mark.core
DATA = datasets.survey(1000, n_questions=10)


def built(example, tmp_path, **variables):
    folder = shutil.copytree(ROOT / "examples" / example, tmp_path / example)
    run(
        sys.executable, "setup.py", "build_ext", "--inplace", cwd=folder, env=os.environ | {"CFLAGS": "-O0"} | variables
    )
    return folder


@pytest.mark.slow
def test_the_cython_example(tmp_path):
    code = """if True:
        import lshfim, numpy, pair_counts
        data = lshfim.datasets.survey(1000, n_questions=10)
        print(pair_counts.pair_counts(data, numpy.int32([[1, 5], [2, 9]])).tolist())
    """
    assert (
        python(code, cwd=built("cython_consumer", tmp_path)).stdout == f"{[DATA.count([1, 5]), DATA.count([2, 9])]}\n"
    )


@pytest.mark.slow
def test_the_threaded_example(tmp_path):
    code = "import lshfim, sweep; print(sweep.sweep(lshfim.datasets.survey(1000, n_questions=10), 20))"
    results = [lshfim.mine(DATA, min_count=20, target=target) for target in TARGETS]
    expected = [(len(result), int(result.counts.sum())) for result in results]
    assert python(code, cwd=built("threaded_extension", tmp_path)).stdout == f"{expected}\n"


@pytest.mark.slow
def test_the_embedding_example(tmp_path):
    folder = shutil.copytree(ROOT / "examples/embedded", tmp_path / "embedded")
    baskets = [
        ["bread", "butter", "jam"],
        ["bread", "butter"],
        ["bread", "milk"],
        ["bread", "butter", "milk"],
        ["milk"],
    ]
    expected = [f"{' '.join(items)} ({count})" for items, count in lshfim.mine(baskets, 0.4)]
    assert (
        run("make", "-s", "--no-print-directory", "run", f"PYTHON={sys.executable}", cwd=folder).splitlines()
        == expected
    )


@pytest.mark.slow
def test_a_header_newer_than_the_table_fails_at_import(tmp_path):
    header = Path(lshfim.get_include(), "lshfim.h").read_text()
    (tmp_path / "lshfim.h").write_text(header.replace(f"LSHFIM_API_VERSION {api.version}", "LSHFIM_API_VERSION 99"))
    error = python("import sweep", cwd=built("threaded_extension", tmp_path, CFLAGS=f"-O0 -I{tmp_path}")).stderr
    assert "ImportError: This module was compiled for version 99 of lshfim's C API" in error
    assert "Upgrade lshfim" in error
