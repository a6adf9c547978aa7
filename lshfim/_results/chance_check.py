"""How many of the best rules are stronger than chance and basket size explain."""

from collections.abc import Callable
from typing import NamedTuple

CHECKED_RULES = 100


class ChanceCheck(NamedTuple):
    n_stronger: int
    n_checked: int

    def sentence(self) -> str:
        claim = "clearly stronger than chance and basket size explain"
        if self.n_checked == 1:
            return f"The best rule found is {'' if self.n_stronger else 'not '}{claim}."
        how_many = {0: "none is", 1: "1 is", self.n_checked: "all are"}.get(self.n_stronger, f"{self.n_stronger} are")
        return f"Of the best {self.n_checked} found, {how_many} {claim}."


class LateCheck:
    """It is worked out when it is first shown or saved, so mining takes no longer. Until then it holds the data."""

    def __init__(self, source: Callable[[], ChanceCheck] | ChanceCheck) -> None:
        self._source = source

    def get(self) -> ChanceCheck:
        source = self._source
        self._source = check = source if isinstance(source, ChanceCheck) else source()
        return check
