"""Checking the options of `mine`, one by one and together."""

import functools
import operator
import re
from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any, TypedDict, get_args

import numpy as np

from lshfim._common import checks
from lshfim._common.cores import usable_cores
from lshfim._common.errors import InputError, brief
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import Mention, option, passing, say
from lshfim._common.progress import Progress
from lshfim._common.types import NO_LIMIT, ItemsetRanking, Method, Target
from lshfim._kernels.eclat import TARGETS
from lshfim._mining.job import Options

if TYPE_CHECKING:
    from lshfim._mining.levels import methods
else:
    methods = LazyModule("lshfim._mining.levels.methods")

METHODS = get_args(Method)
DEPTH_FIRST_METHODS = ("auto", "eclat")  # the others work level by level
_THREAD_BYTES = 4 << 20  # of a memory limit, for each thread by default


class CompareOptions(TypedDict, total=False):
    """The keywords of `mine` that `compare` passes on."""

    min_count: int | None
    min_all_confidence: float | None
    min_len: int
    max_len: int | None
    include: Iterable[Hashable]
    exclude: Iterable[Hashable]
    epsilon: float
    delta: float
    early_exit: bool
    bands: bool
    seed: int
    n_jobs: int | None
    max_itemsets: int | None
    progress: bool | Callable[[Progress], object] | None


class MineOptions(CompareOptions, total=False):
    """All the keywords of `mine`."""

    top_k: int | None
    by: ItemsetRanking
    method: Method
    target: Target
    memory_limit: int | str | None


_ITEM_NAMES = ("include", "exclude")
_NAMES = ("min_support", *(name for name in MineOptions.__annotations__ if name not in _ITEM_NAMES))
_VALUES = operator.itemgetter(*_NAMES)
_PLAIN_TYPES = {type(None), bool, int, float, str}


def _bytes(value: Any) -> int | None:
    if not isinstance(value, str):
        return None if value is None else checks.whole("memory_limit", value, 1)
    match = re.fullmatch(r"\s*(\d{1,20}(?:\.\d+)?)\s*(?:([KMGT])I?)?B?\s*", value.upper())
    if match is None or float(match[1]) == 0:
        raise InputError(
            say("{memory_limit} must be a number of bytes or a size such as '256M' or '2G', not {}.", brief([value]))
        )
    return min(max(int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")), 1), NO_LIMIT)


def _support(value: Any) -> float:
    is_count = isinstance(value, int | float | np.integer) and 1 < value < 2**63
    advice = say(" For a number of transactions, use {}.", passing(min_count=int(value))) if is_count else ""
    return checks.number(
        "min_support", value, "(0, 1]", advice or say(" It is a fraction of the transactions; see also {min_count}.")
    )


def _threads(value: Any, memory_limit: int | None) -> int:
    if (n_threads := checks.threads(value)) is not None:
        return n_threads
    return usable_cores() if memory_limit is None else min(usable_cores(), max(memory_limit // _THREAD_BYTES, 2))


def check_options(given: dict[str, Any]) -> Options:
    """`given` has every option of `mine`.

    The checks would take a fifth of the time of a small job, so their outcome is cached where all values are plain.
    """
    values, include, exclude = _VALUES(given), given["include"], given["exclude"]
    names_no_items = type(include) is type(exclude) is tuple and not (include or exclude)
    if names_no_items and _PLAIN_TYPES.issuperset(map(type, values)):
        return _check_plain(usable_cores(), *values)
    return _check(given)


@functools.lru_cache(maxsize=64, typed=True)
def _check_plain(n_cores: int, *values: object) -> Options:
    return _check(dict(zip(_NAMES, values, strict=True)) | dict.fromkeys(_ITEM_NAMES, ()))


def _check(given: dict[str, Any]) -> Options:
    support, count, top_k, progress = (given[name] for name in ("min_support", "min_count", "top_k", "progress"))
    if support is not None and count is not None:
        raise InputError(say("Give {min_support} or {min_count}, not both."))
    strength = given["min_all_confidence"]
    if support is None and count is None and strength is not None:
        count = 2
    if support is None and count is None and top_k is None:
        raise InputError(
            say("Give a threshold: {min_support} (a fraction in (0, 1]), {min_count} (at least 1), or {top_k}.")
        )
    checks.progress(progress)
    memory_limit = _bytes(given["memory_limit"])
    options = Options(
        min_support=None if support is None else _support(support),
        min_count=1 if count is None else checks.whole("min_count", count, 1),
        min_all_confidence=0.0 if strength is None else checks.number("min_all_confidence", strength, "(0, 1]"),
        top_k=0 if top_k is None else checks.whole("top_k", top_k, 1),
        by=checks.choice("by", given["by"], get_args(ItemsetRanking)),
        method=checks.choice("method", given["method"], METHODS),
        target=checks.choice("target", given["target"], TARGETS),
        min_len=checks.whole("min_len", given["min_len"], 1),
        max_len=checks.limit("max_len", given["max_len"]),
        include=checks.items("include", given["include"]),
        exclude=checks.items("exclude", given["exclude"]),
        epsilon=checks.number("epsilon", given["epsilon"], "(0, 1)"),
        delta=checks.number("delta", given["delta"], "(0, 1)"),
        early_exit=checks.flag("early_exit", given["early_exit"]),
        bands=checks.flag("bands", given["bands"]),
        seed=checks.seed(given["seed"]),
        n_threads=_threads(given["n_jobs"], memory_limit),
        max_itemsets=checks.limit("max_itemsets", given["max_itemsets"], 0),
        memory_limit=memory_limit,
        progress=progress,
    )
    if options.max_len < options.min_len:
        raise InputError(
            say("{max_len} must be at least {min_len}, which is {}, not {}.", options.min_len, options.max_len)
        )
    if both := [item for item in options.include if item in set(options.exclude)]:
        raise InputError(say("{include} and {exclude} both name {}. Take it out of one.", brief(both)))
    if options.uses_all_confidence:
        _check_all_confidence(options)
    if not is_exact(options) and (options.top_k or options.target != "frequent"):
        wanted = option("top_k") if options.top_k else passing(target=options.target)
        method = say("{} with {early_exit}" if options.method == "covering" else "{}", passing(method=options.method))
        raise InputError(
            say("{} needs an exact method, and {} can miss itemsets. Use {method='auto'}.", wanted, method)
        )
    return options


def all_confidence_option(options: Options) -> Mention:
    return option("min_all_confidence") if options.min_all_confidence else passing(by=options.by)


def _check_all_confidence(options: Options) -> None:
    if options.target in ("closed", "generators"):
        raise InputError(
            say(
                "{} does not go with {}: itemsets with the same transactions can differ in all-confidence. "
                "Use {target='frequent'} or {target='maximal'}.",
                passing(target=options.target),
                all_confidence_option(options),
            )
        )
    if options.by == "all_confidence" and not options.top_k:
        raise InputError(say("{by='all_confidence'} says what {top_k} ranks by. Give {top_k} too."))
    if options.by == "all_confidence" and options.max_len < 2:
        raise InputError(say("{by='all_confidence'} ranks itemsets of two or more items. Raise {max_len}."))


def is_exact(options: Options) -> bool:
    return options.method in DEPTH_FIRST_METHODS or methods.FILTERS[options.method].miss_chance(options) == 0
