# Nothing here is called from Python; generators.pxd has the C interface.
