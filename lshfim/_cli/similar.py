"""The command `similar`."""

import sys
from argparse import Namespace

from lshfim._cli.options import options_for, source_of
from lshfim._cli.output import emit, output_format, summary_for
from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._mining.similar import mine_similar
from lshfim._results.similar_pairs import ORDERS, members_of
from lshfim._results.writing import TABLE_FORMATS


def run_similar(arguments: Namespace) -> None:
    format = output_format(arguments, TABLE_FORMATS)
    checks.choice("sort", getattr(arguments, "sort", ORDERS[0]), ORDERS)
    if "groups" in arguments and "sort" in arguments:
        raise InputError("The groups come largest first, so --sort does not go with --groups.")
    pairs = mine_similar(source_of(arguments), **options_for(mine_similar, arguments))
    if "stats" in arguments:
        print(pairs.stats, file=sys.stderr)
    if len(pairs) == 0 and (format != "table" or "groups" in arguments):
        print(f"lshfim: {summary_for(pairs)}", file=sys.stderr)
    emit(members_of(pairs) if "groups" in arguments else pairs, format, arguments, is_ranked="groups" in arguments)
