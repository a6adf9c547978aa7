"""What a target must be like for a search, and the kinds that mislead one."""

import math

import numpy as np

from lshfim._common.errors import InputError, brief, warn
from lshfim._common.messages import passing, say
from lshfim._data.condition_texts import missing_text
from lshfim._data.transactions import Transactions
from lshfim._readers.tables import ColumnTable
from lshfim._results.segments.target import Target

_FAR_OUT = 15  # standard deviations
_FEWEST_SUMMED_ROWS = 20
_ROUNDING = 5e-4  # of a rate that is saved with three decimals


def _constant_error(target: Target, source: ColumnTable | Transactions) -> InputError:
    value, rows = target.span[0], "row that has a value" if target.n_blank else "row"
    problem = f"The target is {value:g} in every {rows}"
    if target.is_flag and target.name:
        problem = f"{brief([target.name])} holds in {'every' if value else 'no'} {rows}"
    way = say("Pass a {target} that varies")
    if isinstance(source, Transactions) or target.column is None:
        return InputError(say("{}, so no segment can differ. {}.", problem, way))
    if target.n_blank:
        is_filled = missing_text(target.column).removesuffix("missing") + "not missing"
        way = say("{}. If a blank means no, pass {}", way, passing(target=is_filled))
    held = source.column(target.used[0]).described()
    return InputError(say("{}, so no segment can differ. Its column has {}. {}.", problem, held, way))


def _are_rates_of_the_weights(target: Target) -> bool:
    """Whether each value times its weight is a count of events, as after a GROUP BY."""
    if target.weights is None or target.weights.dtype == bool or target.is_flag or not target.has_whole_weights:
        return False
    if target.offset or target.span[0] < 0 or target.span[1] > 1:
        return False
    events = target.values * target.weights
    return bool((np.abs(events - np.rint(events)) <= _ROUNDING * target.weights).all())


def _ends_in_a_total(target: Target) -> bool:
    if target.is_flag or target.offset or len(target.values) < _FEWEST_SUMMED_ROWS:
        return False
    last, others = float(target.values[-1]), target.values[:-1]
    if target.weights is not None:
        others = others[target.weights[:-1] > 0]
    return abs(last) > 3 * target.deviation and math.isclose(last, others.sum(dtype=np.float64), rel_tol=1e-4)


def check_target(target: Target, source: ColumnTable | Transactions) -> None:
    if target.span[0] == target.span[1]:
        raise _constant_error(target, source)
    if _ends_in_a_total(target):
        warn(say("The last row's {target} is the sum of all the others. If it is a row of totals, leave it out."))
    if _are_rates_of_the_weights(target):
        problem = say("{target} looks like the rate among {weight} rows, and so chance will look significant.")
        warn(say("{} Give one row for the events and one for the others, each with its count as the weight.", problem))


def notes_on_outliers(target: Target, sign: int) -> list[str]:
    """Chernoff's bound allows for every segment that draws an outlier, so it then finds little else significant."""
    extreme = target.span[sign > 0]
    if target.is_flag or abs(extreme - target.mean) < _FAR_OUT * target.deviation:
        return []
    way = say("Cap them, or pass a condition or a logarithm as {target}.")
    return [say("A few extreme values, such as {:,.6g}, may hide other effects. {}", extreme + target.offset, way)]
