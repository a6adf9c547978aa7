# Nothing here is called from Python; tall.pxd has the C interface.
