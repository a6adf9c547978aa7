"""The commands that use a saved result or model: `recommend` and `evaluate`."""

import sys
from argparse import Namespace
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from lshfim._cli.options import assessed, data_of, options_for, source_of, with_items, with_p_values
from lshfim._cli.output import emit, output_format, tell_if_empty
from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import message_of, option, say
from lshfim._readers.places import Place
from lshfim._results.itemsets import Itemsets
from lshfim._results.loading import load
from lshfim._results.recommender import Recommender
from lshfim._results.rules import Rules
from lshfim._results.segments import Segments
from lshfim._results.writing import TABLE_FORMATS

if TYPE_CHECKING:
    from lshfim._cli import segments
else:
    segments = LazyModule("lshfim._cli.segments")

_TO_RECOMMEND = "To recommend, make a model with `lshfim recommender`, or rules with `lshfim rules`."
_NO_RULE_OFFERS = "No rule offers any of these baskets an item that it lacks."
_NO_MODEL_OFFERS = "No basket lacks an item of the model. A blank line is a basket only with --keep-empty."
_TO_EVALUATE = "Make rules with `lshfim rules`, or itemsets with `lshfim mine`."


def _refuse_flags(wrong: Collection[str], holder: str) -> None:
    if wrong:
        raise InputError(say("{} does not apply to the {} in this file.", option(min(wrong)), holder))


def _loaded(arguments: Namespace, is_to_recommend: bool) -> Any:
    """Load the saved result or model, which must suit the command and its flags.

    An empty JSON file loads as itemsets, so it is taken for rules where the command or its flags need those.
    """
    if arguments.result == arguments.file == "-":
        raise InputError("Only one of the two files can be standard input.")
    try:
        result = load(arguments.result)
    except InputError as error:
        raise InputError(say("{}: {}", Place(arguments.result).name, message_of(error))) from None
    if not isinstance(result, Segments):
        _refuse_flags(vars(arguments).keys() & {"target", "weight"}, "result")
    if isinstance(result, Segments) and not is_to_recommend:
        filters = {*options_for(Itemsets.filter, arguments), *options_for(Rules.filter, arguments)}
        _refuse_flags(filters | vars(arguments).keys() & {"p_values", "n_tests", "bins"}, "segments")
        if "target" not in arguments:
            raise InputError("This file holds segments. Name what to measure in them with --target.")
    elif isinstance(result, Recommender) and is_to_recommend:
        _refuse_flags(vars(arguments).keys() & {"by"}, "model")
    elif isinstance(result, Rules):
        wrong = {*options_for(Itemsets.filter, arguments), *vars(arguments).keys() & {"n_jobs", "progress"}}
        _refuse_flags(wrong - {"exclude"}, "rules")
    elif isinstance(result, Itemsets):
        rule_options = {*options_for(Rules.filter, arguments), *vars(arguments).keys() & {"p_values", "n_tests"}}
        wrong = rule_options - {"exclude"}
        if len(result) == 0 and (is_to_recommend or wrong):
            return result.rules()
        if is_to_recommend:
            raise InputError(f"This file holds itemsets. {_TO_RECOMMEND}")
        _refuse_flags(wrong, "itemsets")
    else:
        held = {Recommender: "a model", Segments: "segments"}.get(type(result), "similar pairs")
        raise InputError(f"This file holds {held}. {_TO_RECOMMEND if is_to_recommend else _TO_EVALUATE}")
    return result


def _filtered(result: Any, arguments: Namespace) -> Any:
    options = options_for(type(result).filter, arguments)
    return result.filter(**with_items(options, arguments)) if options else result


def run_recommend(arguments: Namespace) -> None:
    format = output_format(arguments, TABLE_FORMATS)
    loaded = _loaded(arguments, is_to_recommend=True)
    table = loaded.recommend_many(source_of(arguments), **options_for(loaded.recommend_many, arguments))
    if len(table) == 0:
        print(f"lshfim: {_NO_RULE_OFFERS if isinstance(loaded, Rules) else _NO_MODEL_OFFERS}", file=sys.stderr)
    emit(table, format, arguments, is_ranked=True)


def run_evaluate(arguments: Namespace) -> None:
    format = output_format(arguments)
    loaded = _loaded(arguments, is_to_recommend=False)
    if isinstance(loaded, Segments):
        segments.evaluate_segments(loaded, arguments)
        return
    data = data_of(arguments)
    result = _filtered(with_p_values(assessed(loaded.evaluate(data), data, arguments), arguments), arguments)
    tell_if_empty(result, format)
    emit(result, format, arguments, is_ranked=True)
