"""Cython kernels, one a file. All private: the public C API is lshfim.h."""
