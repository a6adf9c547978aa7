# Nothing here is called from Python; squeeze.pxd has the C interface.
