"""The command `bundles`."""

from argparse import Namespace

from lshfim._cli.options import options_for, source_of, with_items
from lshfim._cli.output import emit, output_format, sorted_by, tell_if_empty
from lshfim._common import checks
from lshfim._common.errors import LimitError
from lshfim._common.messages import message_of, say
from lshfim._mining.bundles import mine_bundles


def run_bundles(arguments: Namespace) -> None:
    """With --sort, the best are those that come first among all the bundles."""
    format, options = output_format(arguments), with_items(options_for(mine_bundles, arguments), arguments)
    usual = (mine_bundles.__kwdefaults__ or {})["top_k"]
    top_k = options.pop("top_k", max(usual, getattr(arguments, "limit", 0)))
    if getattr(arguments, "sort", "evidence") == "evidence":
        bundles = mine_bundles(source_of(arguments), top_k=top_k, **options)
    else:
        n_kept = checks.limit("top_k", top_k)
        try:
            everything = mine_bundles(source_of(arguments), top_k=None, **options)
        except LimitError as error:
            raise LimitError(
                say("{} With --sort all are found first, whatever {top_k} is.", message_of(error))
            ) from None
        bundles = sorted_by(everything, arguments.sort)[:n_kept]
    tell_if_empty(bundles, format)
    vars(arguments).pop("sort", None)
    emit(bundles, format, arguments, is_ranked=True)
