"""The C API, written out by hand. Old binaries rely on exactly this, so it may only be added to."""

import ctypes
from ctypes import CFUNCTYPE, POINTER, PYFUNCTYPE, Structure, c_char_p, c_double, c_int, c_size_t, c_uint32, c_uint64
from ctypes import c_int32 as i32
from ctypes import c_int64 as i64
from ctypes import c_void_p as pointer

import numpy as np

from lshfim._kernels import capi

OK, NO_MEMORY, STOPPED, BAD_ARGUMENT, TOO_MANY, TOO_LARGE, BAD_OFFSETS, BAD_ITEM, BAD_OPTION, BAD_STRUCT_SIZE = range(
    10
)
ShouldStop = CFUNCTYPE(c_int, pointer)


class MineOptions(Structure):
    _fields_ = (
        ("size", c_size_t), ("min_support", c_double), ("min_count", i64), ("top_k", i64), ("min_len", i64),
        ("max_len", i64), ("max_itemsets", i64), ("batch_size", i64), ("include", pointer), ("n_include", i64),
        ("exclude", pointer), ("n_exclude", i64), ("target", i32), ("n_threads", i32), ("should_stop", ShouldStop),
    )  # fmt: skip


class LaterMineOptions(MineOptions):
    _fields_ = (("min_all_confidence", c_double), ("by", i64))


BY_COUNT, BY_ALL_CONFIDENCE = range(2)


class Batch(Structure):
    _fields_ = (
        ("size", c_size_t), ("n_itemsets", i64), ("offsets", POINTER(i64)), ("item_ids", POINTER(i32)),
        ("counts", POINTER(i64)),
    )  # fmt: skip


class HashOptions(Structure):
    _fields_ = (
        ("size", c_size_t), ("seed", c_uint64), ("max_count", i64), ("n_tables", i64), ("k", i64), ("radius", i64),
        ("b", i64), ("t", i32), ("family", i32),
    )  # fmt: skip


Callback = CFUNCTYPE(c_int, POINTER(Batch), pointer)


class SimilarOptions(Structure):
    _fields_ = (
        ("size", c_size_t), ("min_similarity", c_double), ("min_count", i64), ("delta", c_double), ("seed", c_uint64),
        ("max_pairs", i64), ("batch_size", i64), ("of", i32), ("measure", i32), ("method", i32), ("n_threads", i32),
        ("should_stop", ShouldStop),
    )  # fmt: skip


class PairBatch(Structure):
    _fields_ = (
        ("size", c_size_t), ("n_pairs", i64), ("first", POINTER(i32)), ("second", POINTER(i32)),
        ("counts", POINTER(i64)), ("similarities", POINTER(c_double)),
    )  # fmt: skip


PairCallback = CFUNCTYPE(c_int, POINTER(PairBatch), pointer)


class Table(Structure):
    _fields_ = (
        ("version", c_uint32),
        ("status_message", CFUNCTYPE(c_char_p, i32)),
        ("simd_name", CFUNCTYPE(c_char_p)),
        ("db_from_csr", CFUNCTYPE(i32, i64, i64, pointer, pointer, i64, pointer)),
        ("db_from_bits", CFUNCTYPE(i32, i64, i64, pointer, i64, pointer)),
        ("db_borrow", PYFUNCTYPE(i32, ctypes.py_object, pointer)),
        ("db_free", CFUNCTYPE(None, pointer)),
        ("db_n_rows", CFUNCTYPE(i64, pointer)),
        ("db_n_items", CFUNCTYPE(i64, pointer)),
        ("count", CFUNCTYPE(i32, pointer, i64, pointer, pointer, i64, i32, pointer)),
        ("popcount", CFUNCTYPE(i64, pointer, i64)),
        ("and_popcount", CFUNCTYPE(i64, pointer, pointer, i64)),
        ("hash_tables", CFUNCTYPE(i32, pointer, pointer)),
        ("hash", CFUNCTYPE(i32, pointer, pointer, i64, pointer, pointer, i64, pointer, pointer)),
        ("mine", CFUNCTYPE(i32, pointer, pointer, Callback, pointer)),
        ("mine_similar", CFUNCTYPE(i32, pointer, pointer, PairCallback, pointer)),  # from version 2
    )


_get_pointer = PYFUNCTYPE(pointer, ctypes.py_object, c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
api = Table.from_address(_get_pointer(capi.C_API, b"lshfim._kernels.capi.C_API"))


def laid_out(rows):
    """The four arguments for rows or itemsets. Each pointer keeps its array alive."""
    offsets, ids = np.cumsum([0, *map(len, rows)], dtype=np.int64), np.int32([item for row in rows for item in row])
    return len(rows), offsets.ctypes, ids.ctypes, len(ids)


def from_csr(rows, n_items):
    db = pointer()
    n_rows, *arrays = laid_out(rows)
    return api.db_from_csr(n_rows, n_items, *arrays, ctypes.byref(db)), db


def mine(db, stop_after=None, include=(), exclude=(), **options):
    """The status, and the batches as lists of (ids, count)."""
    batches, included, excluded = [], np.int32(include), np.int32(exclude)

    def collect(batch, context):
        b = batch.contents
        batches.append([(tuple(b.item_ids[b.offsets[i] : b.offsets[i + 1]]), b.counts[i]) for i in range(b.n_itemsets)])
        return len(batches) == stop_after

    items = {
        "include": included.ctypes.data,
        "n_include": len(included),
        "exclude": excluded.ctypes.data,
        "n_exclude": len(excluded),
    }
    struct = LaterMineOptions if options.keys() & {"min_all_confidence", "by"} else MineOptions
    options = struct(**{"size": ctypes.sizeof(struct)} | items | options)
    return api.mine(db, ctypes.byref(options), Callback(collect), None), batches


def hashes(db, itemsets, **options):
    options, n_tables = HashOptions(ctypes.sizeof(HashOptions), **options), i64()
    status = api.hash_tables(ctypes.byref(options), ctypes.byref(n_tables))
    keys = np.zeros((2, len(itemsets), n_tables.value), np.uint64)
    return status or api.hash(db, ctypes.byref(options), *laid_out(itemsets), keys[0].ctypes, keys[1].ctypes), keys


def similar(db, stop_after=None, **options):
    """The status, and the batches as lists of (first, second, count, similarity)."""
    batches = []

    def collect(batch, context):
        b = batch.contents
        batches.append([(b.first[i], b.second[i], b.counts[i], b.similarities[i]) for i in range(b.n_pairs)])
        return len(batches) == stop_after

    options = SimilarOptions(**{"size": ctypes.sizeof(SimilarOptions)} | options)
    return api.mine_similar(db, ctypes.byref(options), PairCallback(collect), None), batches
