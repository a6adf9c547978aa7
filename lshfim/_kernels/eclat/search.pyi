# Nothing here is called from Python; search.pxd has the C interface.
