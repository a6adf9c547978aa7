"""The `lshfim` command. Results go to standard output; progress, notes and errors go to standard error."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Sequence

from lshfim._cli.arguments import make_parser
from lshfim._cli.commands import COMMANDS
from lshfim._errors import Error

_OPTIONS = (
    "min_support|min_count|top_k|min_len|max_len|max_itemsets|memory_limit|n_jobs|early_exit|keep_empty|item_sep|"
    "min_confidence|min_lift|max_rules|max_antecedent_len|max_consequent_len|n_tests"
)
_KEYWORDS = "layout|transaction|item|sep|encoding|sheet|target|method|format"


def _in_flags(message: str) -> str:
    """The library names its options as Python does. Quoted text is the user's, and stays."""

    def reword(match: re.Match[str]) -> str:
        if match["quoted"]:
            return match[0]
        if match["switch"]:
            return f"--{'no-' * (match['state'] == 'False')}{match['switch']}"
        flag = "--" + (match["option"] or match["keyword"] or match["subject"]).replace("_", "-")
        return flag + " " * bool(match["value"])

    pattern = (
        r"""(?P<quoted>(?<!\w)'[^']*'|(?<!\w)"[^"]*"|\S*[/\\.]\w+)|\b(?P<switch>header|casefold)=(?P<state>True|False)"""
        rf"|\b(?:(?P<option>{_OPTIONS})\b|(?P<keyword>{_KEYWORDS})(?==)|(?P<subject>epsilon|delta|seed|sep)(?= must))"
        r"""(?:(?P<value>=(?=[\w'"]))|=)?"""
    )
    message = re.sub("^by must", "--sort must", message)
    return re.sub(pattern, reword, message).replace("(None lifts it)", "('none' lifts it)")


def _tell(kind: str, message: object) -> None:
    text = " ".join(_in_flags(str(message)).splitlines())
    print(f"lshfim: {kind}: " + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text), file=sys.stderr)


def _abandon_output() -> None:
    """Python flushes standard output once more as it exits, and would complain again."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 for an error, or 130 after Ctrl-C. Bad usage exits with 2."""
    arguments = make_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        _abandon_output()
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        _tell("error", f"{error.filename!r}: {error.strerror}" if error.filename else error.strerror or error)
        if not error.filename:
            _abandon_output()
        return 1
    except (Error, ImportError, MemoryError) as error:
        _tell("error", str(error) or "out of memory. Raise min_support, or set max_len or memory_limit.")
        return 1
    return 0
