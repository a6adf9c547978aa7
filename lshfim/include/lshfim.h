/* lshfim's C API, for C99 and C++.

   Nothing is linked: call import_lshfim() once, holding the GIL, and then use the functions by the names at the end
   of this file. Add lshfim.get_include() to the include path.

   Only import_lshfim and lshfim_db_borrow need the GIL. The others never take it, and any number of threads may
   call them at once, on the same handle too. Nothing prints or aborts. Pointers that you pass are used only during
   the call, and stay yours. Item ids are those you gave, or positions in Transactions.labels.

   The table of functions and the option structs only ever grow at their ends, so what is compiled against this
   header runs with every later lshfim.

   To share one import among several source files, define LSHFIM_API_SYMBOL as the same unique name in all of them,
   and LSHFIM_NO_IMPORT in all but the one that calls import_lshfim(). */
#ifndef LSHFIM_H
#define LSHFIM_H

#include <Python.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LSHFIM_API_VERSION 2
#define LSHFIM_API_MODULE "lshfim._kernels.capi"
#define LSHFIM_API_CAPSULE "lshfim._kernels.capi.C_API"

/* After a failure, outputs hold nothing of use, a new handle is NULL, and nothing needs freeing. */
typedef int32_t lshfim_status;
enum {
    LSHFIM_OK = 0,
    LSHFIM_NO_MEMORY = 1,
    LSHFIM_STOPPED = 2,      /* by one of your callbacks */
    LSHFIM_BAD_ARGUMENT = 3, /* a NULL pointer or a negative size */
    LSHFIM_TOO_MANY = 4,     /* more results than max_itemsets or max_pairs; none was delivered */
    LSHFIM_TOO_LARGE = 5,    /* past a limit of the library */
    LSHFIM_BAD_OFFSETS = 6,
    LSHFIM_BAD_ITEM = 7,
    LSHFIM_BAD_OPTION = 8,
    LSHFIM_BAD_STRUCT_SIZE = 9
};

/* Immutable transactions. */
typedef struct lshfim_db lshfim_db;

enum { LSHFIM_FREQUENT = 0, LSHFIM_CLOSED = 1, LSHFIM_MAXIMAL = 2, LSHFIM_GENERATORS = 3 };
enum { LSHFIM_BY_COUNT = 0, LSHFIM_BY_ALL_CONFIDENCE = 1 };

/* Fill with zeros, set `size` to its sizeof, and then set what you need. Zero is every field's default.
   The meanings are those of lshfim.mine. At least one of min_support, min_count, top_k and min_all_confidence must
   be set. */
typedef struct lshfim_mine_options {
    size_t size;
    double min_support;
    int64_t min_count;
    int64_t top_k;
    int64_t min_len;
    int64_t max_len;
    int64_t max_itemsets; /* 0 is 20,000,000, and -1 is no limit */
    int64_t batch_size;   /* the most itemsets in a batch; 0 is 16,384 */
    const int32_t *include;
    int64_t n_include;
    const int32_t *exclude;
    int64_t n_exclude;
    int32_t target;
    int32_t n_threads; /* 0 or 1 starts no thread */
    /* If not NULL, it is called on the calling thread about every 50 ms. Anything but 0 stops the run. */
    int (*should_stop)(void *context);
    /* An lshfim before 0.2 fails with BAD_STRUCT_SIZE if one of these is set. Both need FREQUENT or MAXIMAL. */
    double min_all_confidence;
    int64_t by; /* what top_k ranks by */
} lshfim_mine_options;

/* Itemset i is item_ids[offsets[i]] up to item_ids[offsets[i + 1]], ascending, and offsets[0] is 0.
   The arrays are lshfim's, and last only until the callback returns. */
typedef struct lshfim_batch {
    size_t size;
    int64_t n_itemsets; /* at least 1 */
    const int64_t *offsets;
    const int32_t *item_ids;
    const int64_t *counts;
} lshfim_batch;

/* Returns 0 to go on, and anything else to stop. It must not throw or longjmp. */
typedef int (*lshfim_batch_callback)(const lshfim_batch *batch, void *context);

enum { LSHFIM_BIT_SAMPLING = 0, LSHFIM_MINWISE = 1, LSHFIM_COVERING = 2 };

/* Fill with zeros and set `size`, as above. Equal options give equal hash functions, so keys from several calls on
   one database can be compared. Vectors are padded to `max_count` ones: for two itemsets that share s rows,
   one's stored vector and the other's query vector differ in 2 * (max_count - s) places. */
typedef struct lshfim_hash_options {
    size_t size;
    uint64_t seed;
    int64_t max_count; /* no itemset's count may be higher; from 1 to the number of rows */
    int64_t n_tables;  /* bit sampling and minwise: from 1 to 2^31 - 1 */
    int64_t k;         /* bit sampling: positions in a table, from 1 to 2^24 */
    int64_t radius;    /* covering: vectors that differ in at most this many places collide in some table */
    int64_t b;         /* covering: parts, from 1 to 2^32 */
    int32_t t;         /* covering: from 1 to 4, with t * (radius / b) below 16 */
    int32_t family;
} lshfim_hash_options;

enum { LSHFIM_OF_ITEMS = 0, LSHFIM_OF_TRANSACTIONS = 1 };
enum { LSHFIM_JACCARD = 0, LSHFIM_COSINE = 1, LSHFIM_ALL_CONFIDENCE = 2 };
enum {
    LSHFIM_JOIN_AUTO = 0,
    LSHFIM_JOIN_DIRECT = 1,
    LSHFIM_JOIN_COVERING = 2,
    LSHFIM_JOIN_HAMMING = 3,
    LSHFIM_JOIN_MINHASH = 4
};

/* Fill with zeros and set `size`, as above. The meanings are those of lshfim.mine_similar. */
typedef struct lshfim_similar_options {
    size_t size;
    double min_similarity; /* must be set: above 0, and at most 1 */
    int64_t min_count;
    double delta; /* 0 is 0.01 */
    uint64_t seed;
    int64_t max_pairs;  /* 0 is 20,000,000, and -1 is no limit */
    int64_t batch_size; /* the most pairs in a batch; 0 is 16,384 */
    int32_t of;
    int32_t measure;
    int32_t method;
    int32_t n_threads; /* 0 or 1 starts no thread */
    int (*should_stop)(void *context); /* as in lshfim_mine_options */
} lshfim_similar_options;

/* Pair i is first[i] < second[i], which are item ids or row numbers, with counts[i] members in common.
   The arrays are lshfim's, and last only until the callback returns. */
typedef struct lshfim_pair_batch {
    size_t size;
    int64_t n_pairs; /* at least 1 */
    const int32_t *first;
    const int32_t *second;
    const int64_t *counts;
    const double *similarities;
} lshfim_pair_batch;

/* As lshfim_batch_callback. */
typedef int (*lshfim_pair_callback)(const lshfim_pair_batch *batch, void *context);

typedef struct lshfim_api {
    uint32_t version;

    /* A sentence about any status. The string is static. */
    const char *(*status_message)(lshfim_status status);
    /* The SIMD path in use, such as "avx2". The string is static. */
    const char *(*simd_name)(void);

    /* A new handle with a copy of the rows: row r holds indices[indptr[r]] up to indices[indptr[r + 1]], in any
       order, and a repeat counts once. indptr has n_rows + 1 entries. Free the handle with db_free.
       Fails with BAD_OFFSETS unless indptr rises from 0 to n_indices, and with BAD_ITEM unless every id is in
       [0, n_items). */
    lshfim_status (*db_from_csr)(int64_t n_rows, int64_t n_items, const int64_t *indptr, const int32_t *indices,
                                 int64_t n_indices, lshfim_db **db);
    /* The same from one bit vector an item: row r holds item i if bit r % 64 of bits[i * stride + r / 64] is set.
       Bits past n_rows are ignored. Fails with BAD_ARGUMENT if stride is below (n_rows + 63) / 64. */
    lshfim_status (*db_from_bits)(int64_t n_rows, int64_t n_items, const uint64_t *bits, int64_t stride,
                                  lshfim_db **db);
    /* A new handle on the rows of an lshfim.Transactions, with no copy. It needs the GIL. The handle keeps the rows
       alive until db_free. Fails with BAD_ARGUMENT for any other object, and never sets a Python exception. */
    lshfim_status (*db_borrow)(PyObject *transactions, lshfim_db **db);
    /* Frees a handle that no call is using. NULL is allowed. */
    void (*db_free)(lshfim_db *db);
    /* These two give -1 for NULL. */
    int64_t (*db_n_rows)(const lshfim_db *db);
    int64_t (*db_n_items)(const lshfim_db *db);

    /* Writes to counts[i] the number of rows that hold all of itemset i, for each of n_itemsets. They are laid out
       as CSR rows are, and fail likewise. It is fastest when itemsets that start alike are neighbours. */
    lshfim_status (*count)(const lshfim_db *db, int64_t n_itemsets, const int64_t *offsets, const int32_t *item_ids,
                           int64_t n_item_ids, int32_t n_threads, int64_t *counts);

    /* The set bits in a, and in a & b. They give -1 for a negative n_words, or for NULL with words to read. */
    int64_t (*popcount)(const uint64_t *a, int64_t n_words);
    int64_t (*and_popcount)(const uint64_t *a, const uint64_t *b, int64_t n_words);

    /* Writes the number of keys that each itemset gets on each side. Fails with BAD_OPTION. */
    lshfim_status (*hash_tables)(const lshfim_hash_options *options, int64_t *n_tables);
    /* Writes itemset i's key in table j to stored_keys[i * n_tables + j] and query_keys[i * n_tables + j]. Two
       itemsets collide in a table if one's stored key equals the other's query key. Itemsets are laid out as for
       count, and an empty one fails with BAD_OFFSETS. A count above max_count fails with BAD_OPTION. */
    lshfim_status (*hash)(const lshfim_db *db, const lshfim_hash_options *options, int64_t n_itemsets,
                          const int64_t *offsets, const int32_t *item_ids, int64_t n_item_ids, uint64_t *stored_keys,
                          uint64_t *query_keys);

    /* Mines exactly, and gives the itemsets to `callback` on the calling thread, in the order that lshfim.mine has.
       Batches begin once the search is over. Both callbacks get `context`. Fails with BAD_OPTION, BAD_ITEM,
       TOO_MANY or STOPPED. */
    lshfim_status (*mine)(const lshfim_db *db, const lshfim_mine_options *options, lshfim_batch_callback callback,
                          void *context);

    /* From version 2. Finds the similar pairs, and gives them to `callback` on the calling thread, by first and then by
       second. Batches begin once all are found. Both callbacks get `context`. Fails with BAD_OPTION, TOO_MANY or
       STOPPED. */
    lshfim_status (*mine_similar)(const lshfim_db *db, const lshfim_similar_options *options,
                                  lshfim_pair_callback callback, void *context);
} lshfim_api;

#ifndef LSHFIM_API_SYMBOL
#define LSHFIM_API_SYMBOL lshfim_api_table
static const lshfim_api *LSHFIM_API_SYMBOL = NULL;
#else
extern const lshfim_api *LSHFIM_API_SYMBOL;
#ifndef LSHFIM_NO_IMPORT
const lshfim_api *LSHFIM_API_SYMBOL = NULL;
#endif
#endif

#ifndef LSHFIM_NO_IMPORT
/* Loads the table. Returns 0, or else -1 with a Python exception set: an ImportError if lshfim is missing or is
   older than this header. */
static inline int import_lshfim(void) {
    const lshfim_api *table;
    PyObject *capsule, *module = PyImport_ImportModule(LSHFIM_API_MODULE);
    if (module == NULL) return -1;
    capsule = PyObject_GetAttrString(module, "C_API");
    Py_DECREF(module);
    if (capsule == NULL) return -1;
    table = (const lshfim_api *)PyCapsule_GetPointer(capsule, LSHFIM_API_CAPSULE);
    Py_DECREF(capsule);
    if (table == NULL) return -1;
    if (table->version < LSHFIM_API_VERSION) {
        PyErr_Format(PyExc_ImportError,
                     "This module was compiled for version %d of lshfim's C API, but the installed lshfim has only "
                     "version %d. Upgrade lshfim, or compile the module again.",
                     (int)LSHFIM_API_VERSION, (int)table->version);
        return -1;
    }
    LSHFIM_API_SYMBOL = table;
    return 0;
}
#endif

#define lshfim_status_message (LSHFIM_API_SYMBOL->status_message)
#define lshfim_simd_name (LSHFIM_API_SYMBOL->simd_name)
#define lshfim_db_from_csr (LSHFIM_API_SYMBOL->db_from_csr)
#define lshfim_db_from_bits (LSHFIM_API_SYMBOL->db_from_bits)
#define lshfim_db_borrow (LSHFIM_API_SYMBOL->db_borrow)
#define lshfim_db_free (LSHFIM_API_SYMBOL->db_free)
#define lshfim_db_n_rows (LSHFIM_API_SYMBOL->db_n_rows)
#define lshfim_db_n_items (LSHFIM_API_SYMBOL->db_n_items)
#define lshfim_count (LSHFIM_API_SYMBOL->count)
#define lshfim_popcount (LSHFIM_API_SYMBOL->popcount)
#define lshfim_and_popcount (LSHFIM_API_SYMBOL->and_popcount)
#define lshfim_hash_tables (LSHFIM_API_SYMBOL->hash_tables)
#define lshfim_hash (LSHFIM_API_SYMBOL->hash)
#define lshfim_mine (LSHFIM_API_SYMBOL->mine)
#define lshfim_mine_similar (LSHFIM_API_SYMBOL->mine_similar)

#ifdef __cplusplus
}
#endif

#endif
