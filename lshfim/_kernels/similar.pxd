include "similar/thresholds.pxd"
include "similar/joining.pxd"
