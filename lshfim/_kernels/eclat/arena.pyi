# Nothing here is called from Python; arena.pxd has the C interface.
