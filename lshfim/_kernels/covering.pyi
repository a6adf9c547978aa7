from lshfim._kernels.family import Hasher

LIMITS: dict[str, int]

class Covering(Hasher): ...
