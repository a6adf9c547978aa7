from lshfim._kernels.family import Family

LIMITS: dict[str, int]

class Covering(Family): ...
