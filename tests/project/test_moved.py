"""The paths that modules had in earlier releases, which pickles name."""

import importlib
import sys

import pytest
from helpers.processes import python, run

import lshfim
from lshfim._common.moved import MOVED

# An object of each moved module that a pickle can name: a result, an error, an option, a function or a Spark task.
OLD_NAMES = [
    "_batches.mine_batches", "_best_rules.mine_rules", "_checks.CommandLineItem", "_chunked.budget.Budget",
    "_chunked.long_tables.TemporaryFileError", "_chunked.tallies.CensusPlan", "_compare.Comparison", "_compare.compare",
    "_errors.InputError", "_job.Options", "_levels.filter_base.Plan", "_messages.Message", "_mine.mine",
    "_mine.mine_chunks", "_options.MineOptions", "_progress.Progress", "_sources.in_memory", "_types.SparseMatrix",
]  # fmt: skip


@pytest.mark.parametrize("name", OLD_NAMES)
def test_a_process_that_has_not_imported_lshfim_unpickles_an_old_name(name):
    code = """if True:
        import pickle, sys
        module, _, name = sys.argv[1].rpartition(".")
        found = pickle.loads(f"clshfim.{module}\\n{name}\\n.".encode())
        assert found is pickle.loads(pickle.dumps(found))
        print(found.__module__, found.__name__)
    """
    module, found = run(sys.executable, "-c", code, name).split()
    assert found == name.rpartition(".")[2]
    assert module.startswith(("lshfim._common.", "lshfim._mining.", "lshfim._readers.", "lshfim._errors"))


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_same_module(old):
    assert importlib.import_module(old) is importlib.import_module(MOVED[old])


def test_a_module_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("lshfim._levels.nothing")


def test_tracebacks_name_the_errors_as_before():
    assert "\nlshfim._errors.InputError: Give a threshold" in python("import lshfim; lshfim.mine([[1]])").stderr
    assert {lshfim.Error.__module__, lshfim.LimitError.__module__} == {"lshfim._errors"}
