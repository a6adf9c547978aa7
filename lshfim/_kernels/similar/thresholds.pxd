from libc.stdint cimport int64_t


cdef enum Measure:
    JACCARD
    COSINE
    ALL_CONFIDENCE

# What a pair must reach.
cdef struct Threshold:
    Measure measure
    double similarity  # from 0 to 1
    int64_t overlap  # at least 1
