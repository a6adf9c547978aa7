# Nothing here is called from Python; holds.pxd has the C interface.
