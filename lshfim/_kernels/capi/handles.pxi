"""Making and freeing the handles on transactions."""

from cpython.object cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from lshfim.capi cimport LSHFIM_BAD_ARGUMENT, lshfim_db, lshfim_status
from lshfim._kernels.base cimport (
    NO_MEMORY,
    OK,
    TOO_LARGE,
    Control,
    PythonReference,
    allocate,
    allocate_zeroed,
    ceil_div,
    control_init,
    new_reference,
    release,
    release_reference,
)
from lshfim._kernels.counting cimport rows_of_bits
from lshfim._kernels.data cimport MAX_ITEMS, MAX_ROWS, Database, Rows, release_rows, tidy_rows


cdef struct Handle:
    Rows rows
    PythonReference* lender  # NULL if the rows are the handle's own


cdef lshfim_status new_handle(int64_t n_rows, int64_t n_items, lshfim_db** db) noexcept nogil:
    if db == NULL:
        return LSHFIM_BAD_ARGUMENT
    db[0] = NULL
    if n_rows < 0 or n_items < 0:
        return LSHFIM_BAD_ARGUMENT
    if n_rows > MAX_ROWS or n_items > MAX_ITEMS:
        return TOO_LARGE
    db[0] = <lshfim_db*>allocate_zeroed(1, sizeof(Handle))
    if db[0] == NULL:
        return NO_MEMORY
    (<Handle*>db[0]).rows.n_rows, (<Handle*>db[0]).rows.n_items = n_rows, n_items
    return OK


cdef lshfim_status kept_if_ok(lshfim_status status, lshfim_db** db) noexcept nogil:
    """Return the status, and free the new handle unless that is OK."""
    if status != OK and db != NULL:
        db_free(db[0])
        db[0] = NULL
    return status


cdef lshfim_status db_from_csr(int64_t n_rows, int64_t n_items, const int64_t* indptr, const int32_t* indices,
                               int64_t n_indices, lshfim_db** db) noexcept nogil:
    cdef Control control
    cdef lshfim_status status = new_handle(n_rows, n_items, db)
    if status != OK:
        return status
    status = check_sets(n_rows, indptr, indices, n_indices, n_items)
    if status != OK:
        return kept_if_ok(status, db)
    cdef Rows* rows = &(<Handle*>db[0]).rows
    rows.indptr = <int64_t*>allocate(n_rows + 1, sizeof(int64_t))
    rows.indices = <int32_t*>allocate(n_indices, sizeof(int32_t))
    rows.item_counts = <int64_t*>allocate(n_items, sizeof(int64_t))
    if rows.indptr == NULL or rows.indices == NULL or rows.item_counts == NULL:
        return kept_if_ok(NO_MEMORY, db)
    memcpy(rows.indptr, indptr, (n_rows + 1) * sizeof(int64_t))
    if n_indices:
        memcpy(rows.indices, indices, n_indices * sizeof(int32_t))
    control_init(&control, 1)
    return kept_if_ok(tidy_rows(rows, &control), db)


cdef lshfim_status db_from_bits(int64_t n_rows, int64_t n_items, const uint64_t* bits, int64_t stride,
                                lshfim_db** db) noexcept nogil:
    cdef lshfim_status status = new_handle(n_rows, n_items, db)
    if status != OK:
        return status
    if stride < ceil_div(n_rows, 64) or (bits == NULL and n_rows and n_items):
        return kept_if_ok(LSHFIM_BAD_ARGUMENT, db)
    return kept_if_ok(rows_of_bits(bits, stride, &(<Handle*>db[0]).rows), db)


cdef lshfim_status db_borrow(PyObject* transactions, lshfim_db** db) noexcept:
    cdef Database database
    cdef lshfim_status status = new_handle(0, 0, db)
    if status != OK:
        return status
    try:
        # Transactions is in a higher layer, so its accessor cannot be imported here.
        database = <Database?>(<object>transactions if transactions != NULL else None)._database
    except Exception:
        return kept_if_ok(LSHFIM_BAD_ARGUMENT, db)
    cdef Handle* handle = <Handle*>db[0]
    handle.lender = new_reference(database)
    if handle.lender == NULL:
        return kept_if_ok(NO_MEMORY, db)
    handle.rows = database.rows
    return OK


cdef void db_free(lshfim_db* db) noexcept nogil:
    cdef Handle* handle = <Handle*>db
    if handle == NULL:
        return
    if handle.lender != NULL:
        release_reference(handle.lender)
    else:
        release_rows(&handle.rows)
    release(handle)


cdef inline const Rows* rows_of(const lshfim_db* db) noexcept nogil:
    return &(<Handle*>db).rows


cdef int64_t db_n_rows(const lshfim_db* db) noexcept nogil:
    return -1 if db == NULL else rows_of(db).n_rows


cdef int64_t db_n_items(const lshfim_db* db) noexcept nogil:
    return -1 if db == NULL else rows_of(db).n_items
