"""Compiles every .pyx under lshfim/_kernels. The rest of the build is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("lshfim/_kernels")
HEADERS = sorted(path.as_posix() for path in Path("lshfim").rglob("*.h"))

# No -march: the SIMD paths carry their own target attributes and are chosen at run time.
# No fused multiply-add: it rounds differently, and results must not depend on the CPU.
WINDOWS = sys.platform == "win32"
COMPILE_FLAGS = ["/O2"] if WINDOWS else ["-O3", "-g0", "-ffp-contract=off", "-pthread"]
# Last on the command line, so that a sanitizer or warning build can override the flags above.
EXTRA_FLAGS = os.environ.get("LSHFIM_BUILD_FLAGS", "").split()

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix(), "lshfim/include"],
        depends=HEADERS,
        extra_compile_args=COMPILE_FLAGS + EXTRA_FLAGS,
        extra_link_args=([] if WINDOWS else ["-pthread"]) + EXTRA_FLAGS,
    )
    for source in sorted(KERNELS.rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    options={"build_ext": {"parallel": min(os.cpu_count() or 1, 8)}},
)
