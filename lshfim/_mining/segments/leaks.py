"""Finding the columns that give the target away, as an error's code does for a flag of failure."""

import numpy as np

from lshfim._common.errors import brief, warn
from lshfim._common.messages import say
from lshfim._common.types import Array
from lshfim._results.segments.target import Target

_FEWEST_ROWS = 4000  # of the sample
_UNUSUAL_ROWS = 60  # The sample is large enough to have about so many on the rarer side of the mean.
# The most of the variance of the target's ranks that such a column leaves. For a flag, one event in six may lack it.
_UNEXPLAINED, _UNEXPLAINED_OF_FLAGS = 0.05, 0.18


class LeakTest:
    """Sort a sample by a column. If that decides the target, then neighbours have nearly the same target.

    Half the mean square of the steps between neighbours is the variance that the column leaves unexplained.
    """

    def __init__(self, target: Target) -> None:
        n_rows, n_above = len(target.values), int(np.count_nonzero(target.values > target.mean))
        n_wanted = max(_FEWEST_ROWS, _UNUSUAL_ROWS * n_rows // max(min(n_above, n_rows - n_above), 1))
        # The rows are in no order, for a table may be sorted by its target. Those of equal cells then stay so.
        rows = np.random.default_rng(0).choice(n_rows, min(n_wanted, n_rows), replace=False)
        self._rows = rows if target.weights is None else rows[target.weights[rows] > 0]
        _, places, counts = np.unique(target.values[self._rows], return_inverse=True, return_counts=True)
        self._ranks = (np.cumsum(counts) - counts / 2)[places]
        share = _UNEXPLAINED_OF_FLAGS if target.is_flag else _UNEXPLAINED
        self._most_unexplained = share * self._ranks.var() if len(self._rows) else 0
        self._found: list[str] = []

    def look_at(self, name: str, cells: Array) -> None:
        if len(self._rows) < 2:
            return
        steps = np.diff(self._ranks[np.argsort(cells[self._rows], kind="stable")])
        if np.mean(steps * steps) / 2 < self._most_unexplained:
            self._found.append(name)

    def warn(self) -> str:
        """Returns the finding, if any, with no advice."""
        if not self._found:
            return ""
        subject = "The column {} gives" if len(self._found) == 1 else "The columns {} each give"
        finding = (subject + " the target away, and may hide all else.").format(brief(self._found, 6))
        way = say("If it is a copy or an effect of the target, drop it, or pass the others as {columns=}.")
        warn(say("{} {}", finding, way))
        return finding
