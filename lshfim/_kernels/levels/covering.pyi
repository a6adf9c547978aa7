from lshfim._kernels.levels.lsh_family import Hasher

LIMITS: dict[str, int]

class CoveringHasher(Hasher): ...
