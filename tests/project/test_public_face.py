"""What an editor and `help` show: docstrings whose examples run, source, and choices."""

import inspect
import pickle
import typing

import pytest
from helpers.project import public_objects, run_example

import lshfim
from lshfim._common import types
from lshfim._kernels.best_rules import RANKINGS
from lshfim._kernels.eclat import TARGETS
from lshfim._mining import options
from lshfim._mining.levels.methods import FILTERS
from lshfim._results.measures import MEASURES

CLASSES = {name: thing for name, thing in public_objects().items() if isinstance(thing, type)}
FUNCTIONS = {name: thing for name, thing in public_objects().items() if name not in CLASSES} | {
    f"{name}.{member}": value
    for name, cls in CLASSES.items()
    for member, value in inspect.getmembers(cls, inspect.isroutine)
    if not member.startswith("_") and (getattr(value, "__module__", None) or "").startswith("lshfim")
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Returns:" in FUNCTIONS[name].__doc__
    assert not {"Any", typing.Any} & set(FUNCTIONS[name].__annotations__.values())
    if not name.startswith("lshfim.spark"):  # test_spark.py runs those
        run_example(FUNCTIONS[name])


def test_the_example_of_transactions_runs():
    run_example(lshfim.Transactions)


@pytest.mark.parametrize("name", CLASSES)
def test_the_source_of_a_class_can_be_found(name):
    assert f"class {CLASSES[name].__name__}" in inspect.getsource(CLASSES[name])


@pytest.mark.parametrize(
    "path",
    [
        "_compare.Comparison", "_compare.MethodReport", "_data.transactions.ReadInfo",
        "_data.transactions.Transactions",
        "_errors.Error", "_errors.InputError", "_errors.LimitError", "_messages.Mention", "_messages.Message",
        "_messages.Unset", "_messages.Verbatim", "_progress.Progress", "_readers.reading.ReadOptions",
        "_readers.source.FileSource", "_results.itemsets.Itemsets", "_results.rules.Rule", "_results.rules.Rules",
        "_results.rules.Recommendation", "_results.recommendations.Recommendations", "_results.columns.SetColumn",
        "_results.columns.LabelColumn", "sklearn.ItemsetFeatures",
        "_results.stats.LevelStats", "_results.stats.Stats", "compat._encoder.TransactionEncoder",
    ],
)  # fmt: skip
def test_a_class_that_pickles_name_keeps_its_path(path):
    module, _, name = path.rpartition(".")
    assert pickle.loads(f"clshfim.{module}\n{name}\n.".encode()).__name__ == name


def test_the_literal_choices_are_the_real_ones():
    assert typing.get_args(types.Method) == (*options.DEPTH_FIRST_METHODS, *FILTERS)
    assert typing.get_args(types.Target) == tuple(TARGETS)
    assert typing.get_args(types.RuleRanking) == tuple(RANKINGS)
    assert typing.get_args(types.Metric) == tuple(MEASURES)
    keywords = {
        name: hint for name, hint in typing.get_type_hints(lshfim.mine).items() if name in lshfim.mine.__kwdefaults__
    }
    assert typing.get_type_hints(options.MineOptions) == keywords
