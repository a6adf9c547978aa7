"""A join, as Python makes and runs it."""

cimport cython
from libc.stdint cimport int64_t, uint64_t

from lshfim._kernels.base cimport (
    OK,
    TOO_MANY,
    Control,
    Run,
    Status,
    adopt,
    checkpoint,
    doubles,
    int32s,
    new_array,
)
from lshfim._kernels.data cimport Database, ids_below
from lshfim._kernels.levels cimport BY_COVERING, BY_DEALING, BY_MINIMA, Recipe

import numpy as np

MEASURES = {"jaccard": JACCARD, "cosine": COSINE, "all_confidence": ALL_CONFIDENCE}
METHODS = {"auto": CHEAPEST_EXACT, "direct": DIRECT, "covering": COVERING, "hamming": HAMMING, "minhash": MINHASH}


cdef dict describe_way(const Band* band):
    cdef const Recipe* recipe = &band.recipe
    if recipe.kind == BY_COVERING:
        return {"way": "covering", "tables": recipe.n_tables, "parts": recipe.b}
    if recipe.kind == BY_DEALING:
        return {"way": "hamming", "tables": recipe.n_tables, "one_in": recipe.b}
    if recipe.kind == BY_MINIMA:
        return {"way": "minhash", "tables": recipe.n_tables, "minima": recipe.n_minima}
    return {"way": "tiles", "words": band.head_words} if band.are_bits else {"way": "prefixes"}


cdef dict describe_band(const Band* band):
    facts = {"sizes": (band.smallest, band.largest), "smallest_partner": band.smallest_partner}
    return facts | {"candidates": band.n_candidates, "radius": band.radius} | describe_way(band)


cdef Status unpack_in_place(const PairQuery* query, const Pairs* pairs, PairColumns columns,
                            Control* control) noexcept nogil:
    cdef int64_t n, start = 0, total = pairs.starts[query.n_numbers]
    while start < total and checkpoint(control) == OK:
        n = min(total - start, <int64_t>STOP_CHECK_PARTNERS)
        unpack_pairs(query, pairs, start, n, PairColumns(
            columns.first + start, columns.second + start, columns.counts + start, columns.similarities + start
        ))
        start += n
    return checkpoint(control)


@cython.final
cdef class SimilarityJoin:
    """The arguments are the fields of PairQuery. With `for_a_level`, it hashes and counts as a filter is meant to.

    `columns` is (first, second, count, similarity), or None if there are more than max_pairs.
    """

    cdef Pairs pairs
    cdef readonly object columns
    cdef readonly list bands

    def __cinit__(self, Database database not None, Run run not None, *, str measure, double min_similarity,
                  int64_t min_count, str method, double delta, uint64_t seed, int64_t max_pairs, bint of_rows=False,
                  items=None, bint for_a_level=False):
        if not (0 <= min_similarity <= 1 and min_count >= 1 and 0 < delta < 1) or (of_rows and items is not None):
            raise ValueError("the join's parameters are out of range")
        cdef PairQuery query = new_pair_query(
            &database.rows, of_rows, Threshold(MEASURES[measure], min_similarity, min_count)
        )
        query.method, query.delta, query.seed, query.max_pairs = METHODS[method], delta, seed, max_pairs
        query.hashes_only_to_gain = query.counts_pairs_once = for_a_level
        if items is not None:
            query.items, query.n_numbers = ids_below(items, database.rows.n_items), len(items)
        cdef Control* control = run.begin()
        cdef Status status
        with nogil:
            status = find_pairs(&query, &self.pairs, control)
        self.bands = [describe_band(self.pairs.bands + i) for i in range(self.pairs.n_bands)]
        if status != TOO_MANY:
            run.check(status)
            self.columns = self.take_columns(&query, run)

    def __dealloc__(self):
        release_pairs(&self.pairs)

    cdef tuple take_columns(self, const PairQuery* query, Run run):
        cdef int64_t n = self.pairs.starts[query.n_numbers]
        first, second, similarity = new_array(n, np.int32), new_array(n, np.int32), new_array(n, np.float64)
        cdef PairColumns columns = PairColumns(
            int32s(first, n), int32s(second, n), <int64_t*>self.pairs.entries, doubles(similarity, n)
        )
        cdef Status status
        with nogil:
            status = unpack_in_place(query, &self.pairs, columns, &run.control)
        run.check(status)
        self.pairs.entries = NULL
        return first, second, adopt(columns.counts, n, np.int64), similarity

    @property
    def n_equal(self):
        return self.pairs.n_equal

    @property
    def n_counted(self):
        return self.pairs.n_counted

    @property
    def hash_reads(self):
        return self.pairs.hash_reads

    @property
    def count_reads(self):
        return self.pairs.count_reads
