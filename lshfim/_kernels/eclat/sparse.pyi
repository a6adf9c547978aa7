# Nothing here is called from Python; sparse.pxd has the C interface.
