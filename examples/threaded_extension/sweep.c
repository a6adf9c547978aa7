/* A C extension that mines one database for all four targets at once, each on a pthread of its own. */
#include <lshfim.h>
#include <pthread.h>

#define N_TARGETS 4

typedef struct {
    const lshfim_db *db;
    lshfim_mine_options options;
    lshfim_status status;
    long long n_itemsets, count_sum;
} Task;

static int add_batch(const lshfim_batch *batch, void *context) {
    Task *task = context;
    task->n_itemsets += batch->n_itemsets;
    for (int64_t i = 0; i < batch->n_itemsets; i++) task->count_sum += batch->counts[i];
    return 0;
}

static void *run_task(void *argument) {
    Task *task = argument;
    task->status = lshfim_mine(task->db, &task->options, add_batch, task);
    return NULL;
}

/* sweep(transactions, min_count): (itemsets, sum of counts) for frequent, closed, maximal and generators. */
static PyObject *sweep(PyObject *module, PyObject *arguments) {
    PyObject *transactions;
    long long min_count;
    lshfim_db *db;
    Task tasks[N_TARGETS] = {{0}};
    pthread_t threads[N_TARGETS];
    int is_started[N_TARGETS];
    (void)module;
    if (!PyArg_ParseTuple(arguments, "OL", &transactions, &min_count)) return NULL;
    lshfim_status status = lshfim_db_borrow(transactions, &db);
    if (status != LSHFIM_OK) return PyErr_Format(PyExc_ValueError, "%s", lshfim_status_message(status));

    Py_BEGIN_ALLOW_THREADS
    for (int i = 0; i < N_TARGETS; i++) {
        tasks[i].db = db;
        tasks[i].options.size = sizeof tasks[i].options;
        tasks[i].options.min_count = min_count;
        tasks[i].options.target = LSHFIM_FREQUENT + i;
        is_started[i] = pthread_create(&threads[i], NULL, run_task, &tasks[i]) == 0;
    }
    for (int i = 0; i < N_TARGETS; i++) {
        if (is_started[i]) pthread_join(threads[i], NULL);
        else run_task(&tasks[i]);
        if (status == LSHFIM_OK) status = tasks[i].status;
    }
    lshfim_db_free(db);
    Py_END_ALLOW_THREADS

    if (status != LSHFIM_OK) return PyErr_Format(PyExc_ValueError, "%s", lshfim_status_message(status));
    return Py_BuildValue("[(LL)(LL)(LL)(LL)]", tasks[0].n_itemsets, tasks[0].count_sum, tasks[1].n_itemsets,
                         tasks[1].count_sum, tasks[2].n_itemsets, tasks[2].count_sum, tasks[3].n_itemsets,
                         tasks[3].count_sum);
}

static PyMethodDef methods[] = {{"sweep", sweep, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "sweep", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit_sweep(void) { return import_lshfim() == 0 ? PyModule_Create(&definition) : NULL; }
