"""Dates and times as people save them. Each becomes microseconds since 1970, by the clock as it is written."""

import re
from collections.abc import Sequence

import numpy as np

from lshfim._common.types import Array, Floats
from lshfim._data.spellings import Readings, by_shape

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "the day first", "the month first", "the year first"
DAY = 86_400_000_000

# In English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_WORD = r"(?P<word>[^\W\d]{3,10})\.?"
_DAY_NUMBER = r"(?P<day>99?)(?:st|nd|rd|th|er|\.)?"
_YEAR = "(?P<year>9999|99)"
_GAP = r"[-/,\s]{0,2}(?:de )?"
_TIME = (
    r"(?P<hour>99?):(?P<minute>99)(?::(?P<second>99)(?:[.,](?P<fraction>9{1,6})9*)?)?"
    r"\s?(?:(?P<half>[ap])\.?\s?m\.?)?\s?(?:z|utc|gmt|[a-z]{1,3}t)?\s?(?:[-+]99(?::?99)?)?"
)
_DATES = (
    r"(?P<year>9999)[-/.年년]\s?(?P<month>99?)[-/.月월]\s?(?P<day>99?)[.日일]?",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)",
    r"(?P<first>99?)(?P<mark>[-/.])\s?(?P<middle>99?)(?P=mark)\s?(?P<last>9999|99)\.?",
    _DAY_NUMBER + _GAP + _WORD + _GAP + _YEAR,
    rf"{_WORD}{_GAP}{_DAY_NUMBER}[-/,\s]{{1,2}}{_YEAR}",
    rf"(?P<year>9999){_GAP}{_WORD}{_GAP}(?P<day>99?)",
)
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,?\s)??"
_PATTERNS = [re.compile(rf"{_WEEKDAY}{date}(?:(?:[T:]|,?\s{{1,2}}|\sat\s){_TIME})?", re.IGNORECASE) for date in _DATES]
_TIME_ALONE = re.compile(_TIME, re.IGNORECASE)


def _month_named(word: str) -> int:
    """The one month whose name starts so, or 0."""
    word = word.lower()
    found = [i for i, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 else 0


class _Parts:
    """The numbers in some texts of one shape."""

    def __init__(self, match: re.Match[str], texts: list[str]) -> None:
        self._match, self.found = match, {name: text for name, text in match.groupdict().items() if text}
        self._digits = np.array(texts).view(np.int32).reshape(len(texts), -1) - ord("0")

    def __getitem__(self, name: str) -> Array:
        first, end = self._match.span(name) if name in self.found else (0, 0)
        return self._digits[:, first:end] @ 10 ** np.arange(end - first, dtype=np.int64)[::-1]

    def year(self, name: str) -> Array:
        """Two digits stand for 1969 to 2068, as in POSIX."""
        return self[name] if len(self.found[name]) == 4 else (self[name] + 31) % 100 + 1969

    def time_of_day(self) -> Floats:
        hour, minute, second = self["hour"], self["minute"], self["second"]
        is_valid = (hour <= (12 if "half" in self.found else 23)) & (minute < 60) & (second < 60)
        if "half" in self.found:
            hour = hour % 12 + (12 if self.found["half"] in "pP" else 0)
        fraction = self["fraction"] * 10 ** (6 - len(self.found.get("fraction", "")))
        return np.where(is_valid, (3600 * hour + 60 * minute + second) * 1e6 + fraction, np.nan)

    def days(self) -> dict[str, Floats]:
        """The midnights, for each style that can read this shape."""
        if "first" not in self.found:
            month = _month_named(self.found["word"]) if "word" in self.found else self["month"]
            midnights = _midnights(self.year("year"), month, self["day"])
            return dict.fromkeys((DAY_FIRST, MONTH_FIRST, YEAR_FIRST), midnights)
        days = {DAY_FIRST: _midnights(self.year("last"), self["middle"], self["first"])}
        if self.found["mark"] != ".":  # no country puts the month first between points
            days[MONTH_FIRST] = _midnights(self.year("last"), self["first"], self["middle"])
        if len(self.found["first"]) == len(self.found["last"]):
            days[YEAR_FIRST] = _midnights(self.year("first"), self["middle"], self["last"])
        return days


def _midnights(year: Array, month: Array | int, day: Array) -> Floats:
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    first, end = (start.astype("M8[D]").astype(np.int64) for start in (months, months + 1))
    is_valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - first)
    return np.where(is_valid, (first + day - 1) * float(DAY), np.nan)


def read_dates(texts: Sequence[str], of_the_day: bool = False) -> Readings:
    """With `of_the_day`, only the time since midnight counts, and a text need have no date."""
    readings = {style: np.full(len(texts), np.nan) for style in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)}
    patterns = [*_PATTERNS, _TIME_ALONE] if of_the_day else _PATTERNS
    for shape, positions in by_shape(texts):
        shape = shape.replace("0", "9")
        if match := next(filter(None, (pattern.fullmatch(shape) for pattern in patterns)), None):
            parts = _Parts(match, [texts[i] for i in positions.tolist()])
            for style, midnights in (dict.fromkeys(readings, 0.0) if of_the_day else parts.days()).items():
                readings[style][positions] = midnights + parts.time_of_day()
    return readings
