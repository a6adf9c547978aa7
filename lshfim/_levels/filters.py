"""The level-wise methods, by name."""

from lshfim._levels.covering import Covering
from lshfim._levels.filter import Filter
from lshfim._levels.hamming import Hamming
from lshfim._levels.minhash import Minhash
from lshfim._levels.sampling import Sampling

FILTERS: dict[str, type[Filter]] = {
    "apriori": Filter,
    "hamming": Hamming,
    "minhash": Minhash,
    "covering": Covering,
    "sampling": Sampling,
}
