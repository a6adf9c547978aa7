# Nothing here is called from Python; ranking.pxd has the C interface.
