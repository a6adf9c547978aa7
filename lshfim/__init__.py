"""Frequent itemsets and association rules. Start with `lshfim.mine`."""

import importlib.util
import os
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

# Where a kernel is not built, Python finds the folder of its source, which has no origin.
if getattr(importlib.util.find_spec("lshfim._kernels.capi"), "origin", None) is None:
    raise ImportError(
        f"This is lshfim's source folder, {os.path.dirname(__file__)}, and its kernels are not built. "
        "In the checkout, run `pip install -e .` or `make demo`. "
        "If you have installed lshfim already, start Python from another folder."
    )

from lshfim._common import errors
from lshfim._common.errors import Error, InputError, LimitError
from lshfim._common.lazy import imported as _imported
from lshfim._common.moved import keep_old_paths as _keep_old_paths

_keep_old_paths()
_imported(errors.ERRORS_PATH)  # `inspect` looks for a class's source in sys.modules, under this path
# Every call needs these kernels, which load quickly. Loading them also refuses a wrong LSHFIM_SIMD at once.
for _kernel in ("eclat", "ingest", "results"):
    _imported(f"lshfim._kernels.{_kernel}")

if TYPE_CHECKING:  # for editors; at run time __getattr__ imports them
    from lshfim import compat as compat
    from lshfim import datasets as datasets
    from lshfim import plot as plot
    from lshfim import sklearn as sklearn
    from lshfim import spark as spark
    from lshfim._common.progress import Progress
    from lshfim._data.transactions import ReadInfo, Transactions
    from lshfim._mining.batches import mine_batches
    from lshfim._mining.best_rules import mine_rules
    from lshfim._mining.bundles import mine_bundles
    from lshfim._mining.compare import Comparison, MethodReport, compare
    from lshfim._mining.mine import mine, mine_chunks
    from lshfim._mining.segments import mine_segments
    from lshfim._mining.similar import mine_similar
    from lshfim._readers.source import FileSource, read, scan
    from lshfim._results.itemsets import Itemsets
    from lshfim._results.loading import load
    from lshfim._results.recommender import Recommender
    from lshfim._results.recommender.hiding import HitRate
    from lshfim._results.rules import Recommendation, Rule, Rules
    from lshfim._results.segments import Segments
    from lshfim._results.similar_pairs import SimilarPairs
    from lshfim._results.stats import LevelStats, Stats

__all__ = [
    "Comparison",
    "Error",
    "FileSource",
    "HitRate",
    "InputError",
    "Itemsets",
    "LevelStats",
    "LimitError",
    "MethodReport",
    "Progress",
    "ReadInfo",
    "Recommendation",
    "Recommender",
    "Rule",
    "Rules",
    "Segments",
    "SimilarPairs",
    "Stats",
    "Transactions",
    "compare",
    "get_include",
    "load",
    "mine",
    "mine_batches",
    "mine_bundles",
    "mine_chunks",
    "mine_rules",
    "mine_segments",
    "mine_similar",
    "read",
    "scan",
]

# The module that defines each public name.
_HOMES = {
    "Comparison": "lshfim._mining.compare",
    "FileSource": "lshfim._readers.source",
    "HitRate": "lshfim._results.recommender.hiding",
    "Itemsets": "lshfim._results.itemsets",
    "LevelStats": "lshfim._results.stats",
    "MethodReport": "lshfim._mining.compare",
    "Progress": "lshfim._common.progress",
    "ReadInfo": "lshfim._data.transactions",
    "Recommendation": "lshfim._results.rules",
    "Recommender": "lshfim._results.recommender",
    "Rule": "lshfim._results.rules",
    "Rules": "lshfim._results.rules",
    "Segments": "lshfim._results.segments",
    "SimilarPairs": "lshfim._results.similar_pairs",
    "Stats": "lshfim._results.stats",
    "Transactions": "lshfim._data.transactions",
    "compare": "lshfim._mining.compare",
    "load": "lshfim._results.loading",
    "mine": "lshfim._mining.mine",
    "mine_batches": "lshfim._mining.batches",
    "mine_bundles": "lshfim._mining.bundles",
    "mine_chunks": "lshfim._mining.mine",
    "mine_rules": "lshfim._mining.best_rules",
    "mine_segments": "lshfim._mining.segments",
    "mine_similar": "lshfim._mining.similar",
    "read": "lshfim._readers.source",
    "scan": "lshfim._readers.source",
}


def get_include() -> str:
    """The folder that holds lshfim.h, for a C compiler's include path.

    Returns:
        The path of the folder.

    Example:
        >>> import os
        >>> os.listdir(lshfim.get_include())
        ['lshfim.h']
    """
    return os.path.join(os.path.dirname(os.path.abspath(__file__)), "include")


def __getattr__(name: str) -> Any:
    """Import a public name on its first use. `lshfim.plot` and the like work without an import of their own."""
    if name in _HOMES:
        value = globals()[name] = getattr(_imported(_HOMES[name]), name)
        return value
    if name in ("compat", "datasets", "plot", "sklearn", "spark"):
        return _imported(f"lshfim.{name}")
    raise AttributeError(f"module 'lshfim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
