"""The `lshfim` command. Results go to standard output; progress, notes and errors go to standard error."""

import contextlib
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from lshfim._cli.arguments import make_parser
from lshfim._cli.telling import tell
from lshfim._common.errors import Error
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import message_of, say

if TYPE_CHECKING:
    from lshfim._cli import applying, bundles, info, mining, recommender, segments, similar
else:
    applying = LazyModule("lshfim._cli.applying")
    bundles = LazyModule("lshfim._cli.bundles")
    info = LazyModule("lshfim._cli.info")
    mining = LazyModule("lshfim._cli.mining")
    recommender = LazyModule("lshfim._cli.recommender")
    segments = LazyModule("lshfim._cli.segments")
    similar = LazyModule("lshfim._cli.similar")

# Only the module of the command that runs is imported.
_COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "mine": lambda arguments: mining.run_mine(arguments),
    "rules": lambda arguments: mining.run_rules(arguments),
    "bundles": lambda arguments: bundles.run_bundles(arguments),
    "similar": lambda arguments: similar.run_similar(arguments),
    "segments": lambda arguments: segments.run_segments(arguments),
    "recommender": lambda arguments: recommender.run_recommender(arguments),
    "recommend": lambda arguments: applying.run_recommend(arguments),
    "evaluate": lambda arguments: applying.run_evaluate(arguments),
    "info": lambda arguments: info.run_info(arguments),
    "compare": lambda arguments: mining.run_compare(arguments),
}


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
            warnings.showwarning = lambda message, *_, **__: tell("warning", message_of(message))
            _COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        _abandon_output()
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        tell("error", f"{error.filename!r}: {error.strerror}" if error.filename else error.strerror or str(error))
        if not error.filename:
            _abandon_output()
        return 1
    except (Error, ImportError, MemoryError) as error:
        tell(
            "error", message_of(error) or say("out of memory. Raise {min_support}, or set {max_len} or {memory_limit}.")
        )
        return 1
    return 0
