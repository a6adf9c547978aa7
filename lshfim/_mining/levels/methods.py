"""The level-wise methods, by name."""

from lshfim._mining.levels.covering import CoveringFilter
from lshfim._mining.levels.filter_base import Filter
from lshfim._mining.levels.hamming import HammingFilter
from lshfim._mining.levels.minhash import MinhashFilter
from lshfim._mining.levels.sampling import SamplingFilter

FILTERS: dict[str, type[Filter]] = {
    "apriori": Filter,
    "hamming": HammingFilter,
    "minhash": MinhashFilter,
    "covering": CoveringFilter,
    "sampling": SamplingFilter,
}
