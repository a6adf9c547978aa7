"""The measures of similarity, and what a threshold implies for two sets of known sizes a <= b.

A pair is similar exactly if similarity_of reaches the threshold. Every bound is derived from that one function.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t


cdef double similarity_of(Measure measure, int64_t overlap, int64_t a, int64_t b) noexcept nogil:
    """A ratio of whole numbers is rounded once, so that 9 / 10 equals 0.9. Equal cosines are equal floats too."""
    if measure == JACCARD:
        return <double>overlap / (a + b - overlap)
    if measure == ALL_CONFIDENCE:
        return <double>overlap / max(a, b)
    cdef int64_t root = <int64_t>(sqrt(<double>(a * b)) + 0.5)
    if root * root == a * b:
        return <double>overlap / root
    return sqrt(<double>(overlap * overlap) / (a * b))


cdef inline bint is_similar(const Threshold* threshold, int64_t overlap, int64_t a, int64_t b) noexcept nogil:
    return overlap >= threshold.overlap and similarity_of(threshold.measure, overlap, a, b) >= threshold.similarity


cdef int64_t least_overlap(const Threshold* threshold, int64_t a, int64_t b) noexcept nogil:
    """It is more than `a` if no overlap is enough. It never falls as either size rises."""
    cdef double estimate = threshold.similarity * b
    if threshold.measure == JACCARD:
        estimate = threshold.similarity * (a + b) / (1 + threshold.similarity)
    elif threshold.measure == COSINE:
        estimate = threshold.similarity * sqrt(<double>(a * b))
    cdef int64_t overlap = max(<int64_t>estimate, threshold.overlap)  # rounding moves the estimate by far less than 1
    while overlap <= a and not is_similar(threshold, overlap, a, b):
        overlap += 1
    return overlap
