"""The options that the library's messages name, spelled as flags."""

import shlex

from lshfim._common.messages import Mention, Unset, Verbatim

_FLAG_NAMES = {"methods": "method", "correction": "p-values"}  # the others are named as in Python


def _as_flag(name: str, value: object) -> str:
    name = _FLAG_NAMES.get(name, name.replace("_", "-"))
    if isinstance(value, dict):
        return " ".join(_as_flag(name, f"{key}={each}") for key, each in value.items())
    if isinstance(value, list):
        return " ".join(_as_flag(name, each) for each in value)
    if isinstance(value, Unset | bool):
        return f"--no-{name}" if value is False else f"--{name}"
    if isinstance(value, str) and not isinstance(value, Verbatim) and value.isprintable():
        return f"--{name}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"
    if value is None and not name.startswith(("max-", "top-", "alpha")):
        return f"(and no --{name})"
    return f"--{name} {'none' if value is None else repr(value)}"


def as_flags(mention: Mention) -> str:
    """Options that the library names, as they are typed in a shell."""
    return " ".join(_as_flag(name, value) for name, value in mention.values.items())
