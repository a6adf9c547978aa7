"""The commands that mine: `mine`, `rules` and `compare`."""

import contextlib
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from lshfim._cli.options import assessed, data_of, is_assessed, options_for, source_of, with_items, with_p_values
from lshfim._cli.output import emit, output_format, output_of, summary_for, tell_if_empty
from lshfim._cli.telling import tell
from lshfim._common.errors import InputError
from lshfim._common.messages import Mention, option, passing, say
from lshfim._kernels.best_rules import RANKINGS
from lshfim._mining.batches import BATCH_SIZE, batches_of
from lshfim._mining.best_rules import mine_rules
from lshfim._mining.compare import compare
from lshfim._mining.mine import mine, options_of
from lshfim._readers.inputs import Data
from lshfim._results.itemsets import Itemsets
from lshfim._results.rules import Rules, chance_check_of
from lshfim._results.table import write_parts
from lshfim._results.writing import CAPTIONED_FORMATS

_THRESHOLDS = ("min_support", "min_count", "min_all_confidence", "top_k")
_LIST_OF_RULES = 20
_BEST = passing(by="log_likelihood")


def _mine(data: Data, arguments: Namespace) -> Itemsets:
    result = mine(data, **with_items(options_for(mine, arguments), arguments))
    if "stats" in arguments:
        print(result.stats, file=sys.stderr)
    return result


def _stream(format: Any, arguments: Namespace) -> None:
    given = with_items(options_for(mine, arguments), arguments)
    options = options_of("mine", given.pop("min_support", None), given)
    batches = batches_of(source_of(arguments), options, BATCH_SIZE)

    with contextlib.closing(batches.parts):
        latest = next(batches.parts)  # any refusal comes before the output is opened

        def parts() -> Iterator[Itemsets]:
            nonlocal latest
            yield latest
            for part in batches.parts:
                yield (latest := part)

        try:
            write_parts(parts(), batches.ids, output_of(arguments), format, options.n_threads)
        finally:  # also when a pipe closes early
            if "stats" in arguments:
                print(latest.stats, file=sys.stderr)
    tell_if_empty(latest, format)


def run_mine(arguments: Namespace) -> None:
    format = output_format(arguments)
    needs_all = "sort" in arguments or "limit" in arguments or is_assessed(arguments)
    if format not in ("table", *CAPTIONED_FORMATS) and not needs_all:
        _stream(format, arguments)
        return
    data = data_of(arguments)
    result = assessed(_mine(data, arguments), data, arguments)
    tell_if_empty(result, format)
    emit(result, format, arguments, is_ranked="top_k" in arguments and "by" in arguments)


def _best_rules_options(arguments: Namespace) -> dict[str, Any]:
    options = with_items(options_for(mine_rules, arguments), arguments)
    for_itemsets = {*options_for(mine, arguments), *vars(arguments).keys() & {"stats"}} - {*options}
    if for_itemsets:
        raise InputError(
            say(
                "{} is for mining itemsets, and the best rules are found without them. To make rules from itemsets, "
                "give {min_support} or {min_count}, and no {by}.",
                option(min(for_itemsets)),
            )
        )
    if getattr(arguments, "max_consequent_len", 1) != 1:
        raise InputError(say("The best rules have one item on the right, so {max_consequent_len} can only be 1."))
    if "limit" in arguments and "sort" not in arguments:
        options.setdefault("top_k", max(arguments.limit, (mine_rules.__kwdefaults__ or {})["top_k"]))
    return options


def _meant_for_rules(arguments: Namespace) -> Mention | None:
    """A threshold for itemsets that the best rules take too, unless other flags show that itemsets were meant."""
    if "by" in arguments or "min_confidence" in arguments:
        return None
    return next((option(name) for name in ("top_k", "min_count") if vars(arguments).get(name) is not None), None)


def _tell_of_chance(rules: Rules) -> None:
    """A table says it in its caption. A script's log is told only if a whole list of rules may be accidents."""
    check = chance_check_of(rules)
    if check and (sys.stderr.isatty() or (check.n_stronger == 0 and check.n_checked >= _LIST_OF_RULES)):
        tell("note", f"{check.sentence()} `lshfim bundles` finds the sets that are.")


def run_rules(arguments: Namespace) -> None:
    format = output_format(arguments)
    are_best = (
        arguments.by in RANKINGS
        if "by" in arguments
        else all(vars(arguments).get(name) is None for name in _THRESHOLDS)
    )
    options = _best_rules_options(arguments) if are_best else {}
    data = data_of(arguments)
    if are_best:
        rules, advice = mine_rules(data, **options), []
    else:
        itemsets = _mine(data, arguments)
        rules = itemsets.rules(**with_items(options_for(Itemsets.rules, arguments), arguments))
        advice = [f"The rules come from {summary_for(itemsets)} For the best rules instead, add --by log_likelihood."]
    rules = with_p_values(assessed(rules, data, arguments), arguments)
    is_summed_up = format == "table" and "output" not in arguments
    notes = advice if is_summed_up else [summary_for(rules), *advice]
    if len(rules) == 0 and notes:
        print("lshfim:", *notes, file=sys.stderr)
    elif not are_best and (mistaken := _meant_for_rules(arguments)):
        tell("note", say("{} chose the itemsets to split. For the best rules instead, add {}.", mistaken, _BEST))
    elif are_best and not is_summed_up:
        _tell_of_chance(rules)
    emit(rules, format, arguments, is_ranked=are_best)


def run_compare(arguments: Namespace) -> None:
    options = with_items(options_for(mine, arguments), arguments)
    print(compare(source_of(arguments), methods=getattr(arguments, "methods", None), **options))
