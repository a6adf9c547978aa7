"""Compiles each .pyx in lshfim/_kernels, with the files that it includes. The rest is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("lshfim/_kernels")
HEADERS = sorted(path.as_posix() for path in Path("lshfim").rglob("*.h"))
N_JOBS = min(os.cpu_count() or 1, 8)

# No -march: the SIMD paths carry their own target attributes and are chosen at run time.
# No fused multiply-add: it rounds differently, and results must not depend on the CPU.
WINDOWS = sys.platform == "win32"
COMPILE_FLAGS = ["/O2"] if WINDOWS else ["-O3", "-g0", "-ffp-contract=off", "-pthread"]
# Last on the command line, so that a sanitizer or warning build can override the flags above.
EXTRA_FLAGS = os.environ.get("LSHFIM_BUILD_FLAGS", "").split()

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}


class BuildKernels(build_ext):
    """Runs Cython only when kernels are to be compiled, and not for metadata or an sdist. Both steps use all cores."""

    def build_extensions(self) -> None:
        translated = cythonize(
            self.extensions, build_dir="build/cython", compiler_directives=DIRECTIVES, nthreads=N_JOBS
        )
        for extension, in_c in zip(self.extensions, translated, strict=True):
            extension.sources = in_c.sources
        self.parallel = N_JOBS
        super().build_extensions()


def kernel(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix(), "lshfim/include"],
        depends=HEADERS,
        extra_compile_args=COMPILE_FLAGS + EXTRA_FLAGS,
        extra_link_args=([] if WINDOWS else ["-pthread"]) + EXTRA_FLAGS,
    )


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(ext_modules=[kernel(path) for path in sorted(KERNELS.glob("*.pyx"))], cmdclass={"build_ext": BuildKernels})
