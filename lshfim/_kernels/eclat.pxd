include "eclat/sink.pxd"
include "eclat/query.pxd"
