"""The `lshfim` command. Results go to standard output; progress, notes and errors go to standard error."""

import contextlib
import os
import sys
import warnings
from collections.abc import Sequence

from lshfim._cli.applying import run_evaluate, run_recommend
from lshfim._cli.arguments import make_parser
from lshfim._cli.flag_spelling import as_flags
from lshfim._cli.info import run_info
from lshfim._cli.mining import run_compare, run_mine, run_rules
from lshfim._errors import Error
from lshfim._messages import message_of, respelled, say

_COMMANDS = {
    "mine": run_mine,
    "rules": run_rules,
    "recommend": run_recommend,
    "evaluate": run_evaluate,
    "info": run_info,
    "compare": run_compare,
}


def _tell(kind: str, message: str) -> None:
    text = " ".join(respelled(message, as_flags).splitlines())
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
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message_of(message))
            _COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        _abandon_output()
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        _tell("error", f"{error.filename!r}: {error.strerror}" if error.filename else error.strerror or str(error))
        if not error.filename:
            _abandon_output()
        return 1
    except (Error, ImportError, MemoryError) as error:
        _tell(
            "error", message_of(error) or say("out of memory. Raise {min_support}, or set {max_len} or {memory_limit}.")
        )
        return 1
    return 0
