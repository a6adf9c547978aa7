"""The number formats of a workbook's columns. They change what a cell shows, and never its value."""

import math
from collections.abc import Sequence

from lshfim._results.headings import Heading

_MOST_DECIMALS = 8
_SCIENTIFIC = "0.00E+00", 9


def number_format(heading: Heading, values: Sequence[float | str]) -> tuple[str, int]:
    """The format, and the most characters that it gives one of these values."""
    if heading.style == "chance":
        return '[<0.001]"<0.001";0.000', 6
    scale, sign = (100, "%") if heading.style == "percent" else (1, "")
    numbers = [value for value in values if not isinstance(value, str)]  # An integer with too many digits is text.
    sizes = sorted(scale * abs(value) for value in numbers if math.isfinite(value) and value) or [1]
    if heading.style in ("whole", "money"):
        decimals = 2 * (heading.style == "money")
    else:  # The middle value gets its significant digits, and the least gets one.
        middle, least = (math.floor(math.log10(size)) for size in (sizes[len(sizes) // 2], sizes[0]))
        decimals = max(heading.digits - 1 - middle, min(-least, _MOST_DECIMALS), 0)
    if sizes[-1] >= 1e15 or decimals > _MOST_DECIMALS + heading.digits:
        return _SCIENTIFIC
    widest = f"-{sizes[-1]:,.{decimals}f}{sign}"
    return f"#,##{0:.{decimals}f}{sign}", max(
        [len(widest), *(len(value) for value in values if isinstance(value, str))]
    )
