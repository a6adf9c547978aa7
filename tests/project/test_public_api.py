"""The public names and signatures, which every later release must keep."""

import dataclasses
import inspect

from helpers.project import ROOT

import lshfim


def described(name, thing):
    """One line for a public name, and one for each public member of a class."""
    if isinstance(thing, type) and issubclass(thing, Exception):
        yield f"{name} < {', '.join(base.__name__ for base in thing.__bases__)}"
    elif dataclasses.is_dataclass(thing) or hasattr(thing, "_fields"):
        yield f"{name}: {', '.join(getattr(thing, '_fields', None) or [f.name for f in dataclasses.fields(thing)])}"
    elif isinstance(thing, type):
        for member, value in inspect.getmembers(thing):
            if str(getattr(value, "__module__", "")).startswith("sklearn"):
                continue
            if not member.startswith("_") or (
                member in ("__init__", "__arrow_c_stream__") and inspect.isfunction(value)
            ):
                yield from described(f"{name}.{member}", value)
    elif callable(thing):
        parameters = [p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values()]
        yield f"{name}{inspect.Signature(parameters)}"
    else:
        yield name


def public_api():
    modules = [lshfim, lshfim.compat, lshfim.datasets, lshfim.plot, lshfim.sklearn, lshfim.spark]
    return [line for m in modules for name in m.__all__ for line in described(f"{m.__name__}.{name}", getattr(m, name))]


def test_the_public_api_is_the_pinned_one():
    assert public_api() == (ROOT / "tests/public_api.txt").read_text().splitlines()
