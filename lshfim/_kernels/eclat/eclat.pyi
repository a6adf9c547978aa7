# Nothing here is called from Python; eclat.pxd has the C interface.
