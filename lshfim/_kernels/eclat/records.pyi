# Nothing here is called from Python; records.pxd has the C interface.
