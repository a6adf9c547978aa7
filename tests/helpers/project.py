"""The checkout, its public names, and the examples in its documentation."""

import doctest
import re
from pathlib import Path

import lshfim

ROOT = Path(__file__).parents[2]


def public_objects():
    modules = [lshfim, lshfim.compat, lshfim.datasets, lshfim.plot, lshfim.sklearn, lshfim.spark]
    return {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}


def blocks(page):
    return re.findall(r"^```([\w ]+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run_example(function, **names):
    test = doctest.DocTestParser().get_doctest(
        function.__doc__, {"lshfim": lshfim, **names}, function.__name__, None, 0
    )
    outcome = doctest.DocTestRunner().run(test)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
