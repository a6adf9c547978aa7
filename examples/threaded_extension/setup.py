from setuptools import Extension, setup

import lshfim

setup(ext_modules=[Extension("sweep", ["sweep.c"], include_dirs=[lshfim.get_include()], extra_link_args=["-pthread"])])
