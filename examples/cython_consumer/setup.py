from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import lshfim

extension = Extension("pair_counts", ["pair_counts.pyx"], include_dirs=[lshfim.get_include()])
# Cython finds lshfim/capi.pxd by itself, except in an editable install.
setup(ext_modules=cythonize(extension, include_path=[str(Path(lshfim.__file__).parent.parent)], language_level=3))
