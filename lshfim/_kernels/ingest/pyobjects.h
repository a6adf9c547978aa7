/* Reading ints, strings, lists and tuples in place. These touch no reference count and run no Python code,
   so worker threads may call them while the thread that started the workers holds the GIL. */
#ifndef LSHFIM_PYOBJECTS_H
#define LSHFIM_PYOBJECTS_H

#include <Python.h>
#include <stdint.h>

/* The value of an int in [0, 2^30) that is not of a subclass; otherwise a negative number. */
static inline int64_t fim_small_int(PyObject *object) {
    if (!PyLong_CheckExact(object)) return -1;
#if PY_VERSION_HEX >= 0x030C0000
    if (!PyUnstable_Long_IsCompact((PyLongObject *)object)) return -1;
    return PyUnstable_Long_CompactValue((PyLongObject *)object);
#else
    return (size_t)Py_SIZE(object) > 1 ? -1 : Py_SIZE(object) * (int64_t)((PyLongObject *)object)->ob_digit[0];
#endif
}

static inline int fim_is_plain_row(PyObject *object) { return PyList_CheckExact(object) || PyTuple_CheckExact(object); }

/* The characters of a str that is not of a subclass, and their size in bytes; otherwise NULL. */
static inline const char *fim_text(PyObject *object, int64_t *size) {
    if (!PyUnicode_CheckExact(object) || !PyUnicode_IS_COMPACT(object)) return NULL;
    *size = (int64_t)PyUnicode_GET_LENGTH(object) * PyUnicode_KIND(object);
    return (const char *)PyUnicode_DATA(object);
}

#endif
