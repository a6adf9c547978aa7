"""Cython kernels, in a folder for each layer. All private: the public C API is lshfim.h."""
