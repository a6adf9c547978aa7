"""Telling the user, once, that a search for rules will take long."""

import math
import time

from lshfim._common.errors import warn
from lshfim._common.messages import counted, passing, say
from lshfim._kernels.best_rules import RuleSearch

_FIRST_LOOK_SECONDS = 2.0
_LONG_SECONDS = 8.0
_UNITS = {"day": 86_400, "hour": 3600, "minute": 60}


def _roughly(seconds: float) -> str:
    if seconds > 100 * _UNITS["day"]:
        return "months or longer"
    unit = next((unit for unit, length in _UNITS.items() if seconds >= 2 * length), "second")
    return "about " + counted(max(round(float(f"{seconds / _UNITS.get(unit, 1):.1g}")), 1), unit)


class WaitWatcher:
    """Asks the search for a forecast each time that the wait has doubled. `last_size` is the size to forecast."""

    def __init__(self, search: RuleSearch) -> None:
        self.last_size = 1
        self._search = search
        self._started = time.monotonic()
        self._next_look = _FIRST_LOOK_SECONDS

    def __call__(self) -> None:
        waited = time.monotonic() - self._started
        outlook = self._search.take_outlook()
        if outlook is not None and outlook[0] >= max(_LONG_SECONDS, 1.5 * waited) and self._next_look < math.inf:
            self._next_look = math.inf
            self._warn(*outlook)
        if waited >= self._next_look:
            self._next_look = 2 * waited
            self._search.ask_for_outlook(self.last_size)

    def _warn(self, seconds: float, quick_size: int, quick_seconds: float) -> None:
        ways_out = say("A higher {min_support}, or a {consequent}, shortens it.")
        if quick_size < self.last_size:
            shorter = passing(max_antecedent_len=quick_size)
            ways_out = say("With {} it takes {}. {}", shorter, _roughly(quick_seconds), ways_out)
        warn(say("The search for the best rules may take {}, by a rough forecast. {}", _roughly(seconds), ways_out))
