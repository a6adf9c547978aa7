from lshfim._kernels.levels.family import Hasher

LIMITS: dict[str, int]

class Covering(Hasher): ...
