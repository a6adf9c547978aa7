import os
import platform
from pathlib import Path

import numpy as np
import pytest
from helpers.processes import need, python, run, unless_ci
from helpers.project import ROOT

import lshfim
from lshfim._kernels.simd import usable_paths


def checked_paths(tmp_path, compiler, *flags, runner=()):
    need(compiler, *runner)
    source, include = ROOT / "tests/native/check_simd.c", ROOT / "lshfim/_kernels"
    run(compiler, "-O2", "-Wall", "-Werror", "-I", include, *flags, source, "-o", tmp_path / "check", env=CLEAN)
    return run(*runner, tmp_path / "check", env=CLEAN).split()


CLEAN = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}


@pytest.mark.parametrize("compiler", ["cc", "clang"])
def test_each_path_of_this_cpu_matches_the_portable_one(compiler, tmp_path):
    assert checked_paths(tmp_path, compiler) == usable_paths()


def test_neon_under_emulation(tmp_path):
    assert checked_paths(tmp_path, "aarch64-linux-gnu-gcc", "-static", runner=["qemu-aarch64"]) == ["portable", "neon"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the x86 paths are compiled only there")
def test_avx512_under_emulation(tmp_path):
    unless_ci(Path("/usr/include/simde").is_dir(), "SIMDe's headers")
    # No user runs this build, so it need not be optimised as theirs is.
    assert checked_paths(tmp_path, "gcc", "-O1", "-DEMULATE_AVX512", "-Wno-psabi") == ["avx512bw", "avx512"]


def test_the_built_kernels_count_right_on_each_path(simd_path):
    cells = np.random.default_rng(0).random((1500, 3)) < 0.8
    for n in (1, 63, 64, 65, 511, 513, 1500):
        assert lshfim.Transactions(cells[:n]).count([0, 1, 2]) == cells[:n].all(axis=1).sum()
    assert lshfim.mine(cells, 0.5).stats.simd == simd_path


def test_the_environment_chooses_the_path():
    code = "import lshfim; print(lshfim.mine([[1]], 1).stats.simd)"
    assert python(code, env=os.environ | {"LSHFIM_SIMD": "portable"}).stdout == "portable\n"
    assert "LSHFIM_SIMD=mmx is not a path" in python(code, env=os.environ | {"LSHFIM_SIMD": "mmx"}).stderr
