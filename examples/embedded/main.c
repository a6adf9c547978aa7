/* A program that starts Python only to load lshfim, and then mines its own arrays without the GIL. */
#include <lshfim.h>
#include <stdio.h>

static const char *const NAMES[] = {"bread", "butter", "jam", "milk"};
static const int64_t INDPTR[] = {0, 3, 5, 7, 10, 11};
static const int32_t INDICES[] = {0, 1, 2, 0, 1, 0, 3, 0, 1, 3, 3};

static int print_batch(const lshfim_batch *batch, void *stream) {
    for (int64_t i = 0; i < batch->n_itemsets; i++) {
        for (int64_t at = batch->offsets[i]; at < batch->offsets[i + 1]; at++)
            fprintf((FILE *)stream, "%s ", NAMES[batch->item_ids[at]]);
        fprintf((FILE *)stream, "(%lld)\n", (long long)batch->counts[i]);
    }
    return 0;
}

int main(void) {
    Py_Initialize();
    if (import_lshfim() != 0) {
        PyErr_Print();
        return 1;
    }
    PyThreadState *python = PyEval_SaveThread();

    lshfim_mine_options options = {.size = sizeof options, .min_support = 0.4};
    lshfim_db *db;
    lshfim_status status = lshfim_db_from_csr(5, 4, INDPTR, INDICES, 11, &db);
    if (status == LSHFIM_OK) status = lshfim_mine(db, &options, print_batch, stdout);
    if (status != LSHFIM_OK) fprintf(stderr, "%s\n", lshfim_status_message(status));
    lshfim_db_free(db);

    PyEval_RestoreThread(python);
    return Py_FinalizeEx() != 0 || status != LSHFIM_OK;
}
