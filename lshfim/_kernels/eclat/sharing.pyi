# Nothing here is called from Python; sharing.pxd has the C interface.
