include "simd/dispatch.pxd"
