"""Lending NumPy arrays to Arrow consumers through the C stream interface, with no copy and no need for pyarrow.

Consumers call back from their own threads, often while the thread that holds the GIL waits for them. So the
callbacks only fill structs from a plain C description.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.errno cimport ENOMEM
from libc.stdint cimport int64_t
from libc.string cimport memset

from lshfim._kernels.base cimport (
    ArrowArray,
    ArrowArrayStream,
    ArrowSchema,
    PythonReference,
    Scratch,
    address,
    allocate_zeroed,
    allocate_zeroed_scratch,
    atomic_add,
    atomic_release,
    new_reference,
    new_scratch,
    plan_array,
    release,
    release_reference,
)


cdef enum:
    NULLABLE = 2  # even where nothing is null, since it is the default, and consumers compare types

# One array, described so that both its ArrowSchema and its ArrowArray can be filled in.
cdef struct ArrowNode:
    const char* format
    const char* name
    int64_t length, null_count, n_buffers, n_children
    const void* buffers[4]
    ArrowNode* children  # followed by the dictionary, if there is one
    bint has_dictionary

# Shared by the stream and by every struct that it has handed out.
cdef struct Loan:
    int64_t n_holders
    PythonReference* owner  # keeps the strings and arrays alive
    ArrowNode root
    bint is_sent


cdef inline int64_t n_below(const ArrowNode* node) noexcept nogil:
    """The number of its children, with the dictionary."""
    return node.n_children + 1 if node.has_dictionary else node.n_children


cdef void release_node(ArrowNode* node) noexcept nogil:
    cdef int64_t i
    if node.children == NULL:
        return
    for i in range(n_below(node)):
        release_node(node.children + i)
    release(node.children)


cdef int describe_node(ArrowNode* node, tuple description) except -1:
    name, format, length, buffers, children, dictionary = description[:6]
    node.name, node.format, node.length = <bytes?>name, <bytes?>format, length
    node.n_buffers, node.n_children, node.has_dictionary = len(buffers) + 1, len(children), dictionary is not None
    if len(description) > 6:
        node.null_count, node.buffers[0] = description[6], address(description[7], "uint8", (node.length + 7) // 8)
    for i, buffer in enumerate(buffers[:3]):
        node.buffers[i + 1] = address(buffer, buffer.dtype, 0)
    node.children = <ArrowNode*>allocate_zeroed(n_below(node), sizeof(ArrowNode))
    if node.children == NULL:
        raise MemoryError
    for i, child in enumerate(children if dictionary is None else (*children, dictionary)):
        describe_node(node.children + <int64_t>i, child)
    return 0


cdef void leave_loan(Loan* loan) noexcept nogil:
    if atomic_release(&loan.n_holders):
        release_reference(loan.owner)
        release_node(&loan.root)
        release(loan)


ctypedef fused Exported:
    ArrowSchema
    ArrowArray


cdef void release_exported(Exported* exported) noexcept nogil:
    cdef int64_t i
    for i in range(exported.n_children):
        if exported.children[i].release != NULL:  # else the consumer has moved it
            exported.children[i].release(exported.children[i])
    if exported.dictionary != NULL and exported.dictionary.release != NULL:
        exported.dictionary.release(exported.dictionary)
    release(exported.children)
    exported.release = NULL
    leave_loan(<Loan*>exported.private_data)


cdef bint export_node(Loan* loan, ArrowNode* node, Exported* out) noexcept nogil:
    cdef int64_t i, n = n_below(node)
    memset(out, 0, sizeof(Exported))
    cdef Exported* below = NULL
    cdef Scratch scratch = new_scratch()
    plan_array(&scratch, &out.children, n, sizeof(Exported*))  # it is first, so releasing it releases the block
    plan_array(&scratch, &below, n, sizeof(Exported))
    if not allocate_zeroed_scratch(&scratch, 1):
        return False
    atomic_add(&loan.n_holders, 1)
    out.n_children, out.private_data, out.release = node.n_children, loan, release_exported[Exported]
    if Exported is ArrowSchema:
        out.format, out.name, out.flags = node.format, node.name, NULLABLE
    else:
        out.length, out.n_buffers, out.buffers = node.length, node.n_buffers, node.buffers
        out.null_count = node.null_count
    for i in range(n):
        out.children[i] = below + i
    if node.has_dictionary:
        out.dictionary = out.children[n - 1]
    for i in range(n):
        if not export_node(loan, node.children + i, out.children[i]):
            out.release(out)
            return False
    return True


cdef int get_schema(ArrowArrayStream* stream, ArrowSchema* out) noexcept nogil:
    cdef Loan* loan = <Loan*>stream.private_data
    return 0 if export_node(loan, &loan.root, out) else ENOMEM


cdef int get_next(ArrowArrayStream* stream, ArrowArray* out) noexcept nogil:
    cdef Loan* loan = <Loan*>stream.private_data
    if loan.is_sent:
        memset(out, 0, sizeof(ArrowArray))
        return 0
    loan.is_sent = export_node(loan, &loan.root, out)
    return 0 if loan.is_sent else ENOMEM


cdef const char* get_last_error(ArrowArrayStream* stream) noexcept nogil:
    return "out of memory"


cdef void release_stream(ArrowArrayStream* stream) noexcept nogil:
    stream.release = NULL
    leave_loan(<Loan*>stream.private_data)


cdef void release_capsule(object capsule) noexcept:
    cdef ArrowArrayStream* stream = <ArrowArrayStream*>PyCapsule_GetPointer(capsule, "arrow_array_stream")
    if stream.release != NULL:
        stream.release(stream)
    release(stream)


def stream_capsule(tuple root not None):
    """A stream of one batch. Each node is a tuple, which `Node` in _results/arrow.py describes."""
    cdef ArrowArrayStream* stream = <ArrowArrayStream*>allocate_zeroed(1, sizeof(ArrowArrayStream))
    if stream == NULL:
        raise MemoryError
    capsule = PyCapsule_New(stream, "arrow_array_stream", release_capsule)
    cdef Loan* loan = <Loan*>allocate_zeroed(1, sizeof(Loan))
    if loan == NULL:
        raise MemoryError
    loan.n_holders, loan.owner = 1, new_reference(root)
    stream.get_schema, stream.get_next, stream.get_last_error = get_schema, get_next, get_last_error
    stream.release, stream.private_data = release_stream, loan
    if loan.owner == NULL:
        raise MemoryError
    describe_node(&loan.root, root)
    return capsule
