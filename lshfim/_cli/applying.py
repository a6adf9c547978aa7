"""The commands that use a saved result: `recommend` and `evaluate`."""

import sys
from argparse import Namespace
from typing import Any

from lshfim._cli.options import assessed, data_of, options_for, source_of, with_items, with_p_values
from lshfim._cli.output import emit, output_format, summary_for
from lshfim._common.errors import InputError
from lshfim._common.messages import option, say
from lshfim._results.itemsets import Itemsets
from lshfim._results.loading import load
from lshfim._results.rules import Rules
from lshfim._results.writing import TABLE_FORMATS


def _loaded(arguments: Namespace, kind: type[Rules] | None = None) -> Any:
    """Load the saved result, which must be of this `kind` if one is given.

    An empty JSON file loads as itemsets, so it is taken for rules where the command or its flags need those.
    """
    if arguments.result == arguments.file == "-":
        raise InputError("Only one of the two files can be standard input.")
    result = load(arguments.result)
    if not isinstance(result, Itemsets | Rules):
        raise InputError(
            "This file holds similar pairs. Make rules with `lshfim rules`, or itemsets with `lshfim mine`."
        )
    if isinstance(result, Itemsets):
        rule_options = {*options_for(Rules.filter, arguments), *vars(arguments).keys() & {"p_values", "n_tests"}}
        wrong = sorted(rule_options - {"exclude"})
        if len(result) == 0 and (kind or wrong):
            return result.rules()
        if kind:
            raise InputError("Recommending takes rules, and this file holds itemsets. Make rules with `lshfim rules`.")
    else:
        wrong = sorted(options_for(Itemsets.filter, arguments).keys() - {"exclude"})
    if wrong:
        raise InputError(
            say("{} does not apply to the {} in this file.", option(wrong[0]), type(result).__name__.lower())
        )
    return result


def _filtered(result: Any, arguments: Namespace) -> Any:
    options = options_for(type(result).filter, arguments)
    return result.filter(**with_items(options, arguments)) if options else result


def run_recommend(arguments: Namespace) -> None:
    format = output_format(arguments, TABLE_FORMATS)
    table = _loaded(arguments, Rules).recommend_many(
        source_of(arguments), **options_for(Rules.recommend_many, arguments)
    )
    if len(table) == 0 and format != "table":
        print("lshfim: No rule offers any of these baskets an item that it lacks.", file=sys.stderr)
    emit(table, format, arguments, is_ranked=True)


def run_evaluate(arguments: Namespace) -> None:
    format = output_format(arguments)
    loaded, data = _loaded(arguments), data_of(arguments)
    result = _filtered(with_p_values(assessed(loaded.evaluate(data), data, arguments), arguments), arguments)
    if len(result) == 0 and format != "table":
        print(f"lshfim: {summary_for(result)}", file=sys.stderr)
    emit(result, format, arguments, is_ranked=True)
