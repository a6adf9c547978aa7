"""The SIMD loops, and the one run-time choice among them."""

include "simd/dispatch.pxi"
