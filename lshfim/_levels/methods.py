"""The level-wise methods, by name."""

from lshfim._levels.covering import CoveringFilter
from lshfim._levels.filter_base import Filter
from lshfim._levels.hamming import HammingFilter
from lshfim._levels.minhash import MinhashFilter
from lshfim._levels.sampling import SamplingFilter

FILTERS: dict[str, type[Filter]] = {
    "apriori": Filter,
    "hamming": HammingFilter,
    "minhash": MinhashFilter,
    "covering": CoveringFilter,
    "sampling": SamplingFilter,
}
