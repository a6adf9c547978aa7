"""Threads, memory, randomness and other foundations. It uses no other folder."""

include "base/binomial.pxi"
include "base/costs.pxi"
include "base/memory.pxi"
include "base/runtime.pxi"
include "base/hypergeometric.pxi"
include "base/python_references.pxi"
include "base/scratch.pxi"
