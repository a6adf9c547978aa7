# A sum of floats that keeps what each addition rounded off, so that cents still add up to cents.
cdef struct Sum:
    double rounded
    double lost


cdef inline void add_to(Sum* total, double value) noexcept nogil:
    """This is Knuth's two-sum, which finds the rounding error exactly and with no branch."""
    cdef double rounded = total.rounded + value
    cdef double share = rounded - total.rounded
    total.lost += (total.rounded - (rounded - share)) + (value - share)
    total.rounded = rounded
