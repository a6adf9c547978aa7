"""The flags of each command. One that is not given is left out, so that the library's default holds."""

import argparse
import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any, NoReturn, get_args

from lshfim import __version__
from lshfim._common.types import (
    Compared,
    Correction,
    Direction,
    Format,
    ItemsetRanking,
    LayoutName,
    Method,
    PairMeasure,
    PairMethod,
    RuleRanking,
    SegmentRanking,
    TableFormat,
    Target,
)
from lshfim._kernels.data import DEFAULT_RESULT_LIMIT

# What each command does, and the arguments of its example.
_COMMANDS = {
    "mine": ("find frequent itemsets", "baskets.csv --min-support 5% --target closed -o itemsets.csv"),
    "rules": (
        "find association rules: the best ones, or all above a threshold",
        "baskets.csv --consequent milk --limit 10",
    ),
    "bundles": (
        "find the items that belong together, beyond what chance and basket size explain",
        "baskets.csv --min-len 3 --limit 10",
    ),
    "similar": (
        "find the items, or the transactions, that are nearly the same",
        "baskets.csv --min-similarity 0.8 --of transactions --groups",
    ),
    "segments": (
        "find the parts of a table in which a rate or a number is unusual",
        "requests.csv --target 'status >= 500' --max-conditions 2",
    ),
    "recommender": (
        "learn what to offer with a basket, and test it beside best sellers",
        "baskets.csv -o model.parquet --table bought_with.csv",
    ),
    "recommend": ("recommend items for each basket, by a saved model or rules", "model.parquet baskets.csv -n 3"),
    "evaluate": ("measure a saved result on other data", "rules.parquet held_out.csv --min-confidence 0.5"),
    "info": ("show how a file is read, and its item supports", "baskets.csv"),
    "compare": ("run every method on a file, side by side", "baskets.csv --min-support 5%"),
}
_QUESTIONS = """Finds what occurs together, fast and exactly. Start from your question:

  Which sets are common? Which rules score best?                 mine, rules
  Which items really belong together, and what are they worth?   bundles
  Which items, or transactions, are nearly the same?             similar
  What should I offer with this basket?                          recommender, recommend
  Where in this table is a rate or a number unusual?             segments"""
_FIRST_STEPS = """examples:
  lshfim info sales.csv --transaction Order --item Product
  lshfim bundles sales.csv --transaction Order --item Product --value Amount --title Bundles -o report.html

`lshfim COMMAND --help` lists a command's flags."""
# The choices of --by, and the help for --top-k and for --by.
_RANKINGS = {
    "mine": (get_args(ItemsetRanking), "only the K best itemsets; needs no threshold", "what --top-k ranks by"),
    "rules": (
        (*get_args(RuleRanking), *get_args(ItemsetRanking)),
        "with --by and a measure of rules, the K best rules (default: 100; none is all); else the K best itemsets",
        "a measure of rules finds the best rules (default with no threshold: log_likelihood)",
    ),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        options["formatter_class"] = argparse.RawDescriptionHelpFormatter
        # No abbreviations: a new flag would break the scripts that used one.
        super().__init__(argument_default=argparse.SUPPRESS, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lshfim: error: {message}. See `{self.prog} --help`.\n")


def _fraction(text: str) -> float:
    try:
        return float(Decimal(text[:-1]) / 100 if text.endswith("%") else Decimal(text))
    except (InvalidOperation, ValueError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a fraction such as 0.01 or 1%") from None


def _limit(text: str) -> int | None:
    try:
        return None if text.lower() == "none" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number or 'none'") from None


def _alpha(text: str) -> float | None:
    return None if text.lower() == "none" else _fraction(text)


def _header(text: str) -> bool | str:
    choices: dict[str, bool | str] = {"auto": "auto", "yes": True, "true": True, "no": False, "false": False}
    if text.lower() not in choices:
        raise argparse.ArgumentTypeError(f"{text!r} is not auto, yes or no (put the file before this flag)")
    return choices[text.lower()]


def _edge(text: str) -> float | str:
    """Segments take dates and times too."""
    return text if re.match(r"\s*(?:[0-9]{4}-[0-9]|[0-9]{1,2}:)", text) else float(text)


class _AddBins(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, text: Any, option_string: str | None = None) -> None:
        column, has_column, cut = text.rpartition("=")
        earlier = getattr(namespace, "bins", {})
        try:
            are_edges = has_column and re.search("[,.:]|[0-9]-", cut)
            value = [_edge(edge) for edge in cut.split(",") if edge] if are_edges else int(cut)
        except ValueError:
            raise argparse.ArgumentError(self, f"{text!r} is not like 4, age=4 or age=18,30,65") from None
        if isinstance(earlier, int) or (earlier and not has_column):
            raise argparse.ArgumentError(self, "give one number for all columns, or name each column")
        namespace.bins = earlier | {column: value} if has_column else value


def _add_reading(parser: _Parser, file: str) -> None:
    parser.add_argument("file", metavar=file, help="a file, a folder of files, or - for standard input")
    add = parser.add_argument_group("reading").add_argument
    add("--layout", choices=get_args(LayoutName), help="what a row is (default: decided from the first rows)")
    add("--transaction", action="append", metavar="COLUMN", help="identifies the transaction; may be repeated")
    add("--item", action="append", metavar="COLUMN", help="contains the items; may be repeated")
    add("--sep", help="the character between cells, or tab or space")
    add("--encoding", help="such as cp1252 (default: decided from the bytes)")
    add("--header", nargs="?", const=True, type=_header, metavar="auto|yes|no", help="the first row names the columns")
    add("--no-header", dest="header", action="store_false", help="the first row is data")
    add("--keep-empty", action="store_true", help="count blank lines as transactions")
    add("--casefold", action="store_true", help="merge items that differ only by case")
    add("--item-sep", help="the character between items within one cell")
    add("--na-values", action="extend", nargs="+", metavar="TEXT", help="cell texts that are no item, such as NA")
    add(
        "--bins",
        action=_AddBins,
        metavar="[COLUMN=]N|COLUMN=EDGE,EDGE",
        help="cut numeric columns into N ranges of equal frequency, or at these edges; may be repeated",
    )
    add("--sheet", help="the name or position of a workbook's sheet")
    add = parser.add_argument_group("reading a sales export").add_argument
    add("--where", action="append", metavar="CONDITION", help="keep the rows that meet it, such as 'Quantity > 0'")
    add("--value", action="append", metavar="COLUMN", help="each line's money; repeat it to multiply columns")
    add("--customer", metavar="COLUMN", help="the customer of each transaction")
    add("--name", metavar="COLUMN", help="each item's name, to show beside its label")
    add("--group", metavar="COLUMN", help="each item's category")
    add("--catalog", metavar="FILE", help="has the items' column too; --name and --group are looked up there")


def _add_mining(parser: _Parser, command: str) -> None:
    add = parser.add_argument_group("mining").add_argument
    add("-s", "--min-support", type=_fraction, metavar="FRACTION", help="of the transactions, such as 0.01 or 1%%")
    add("-c", "--min-count", type=int, metavar="N", help="a number of transactions, in place of a fraction")
    add(
        "--min-all-confidence",
        type=_fraction,
        metavar="FRACTION",
        help="the least ratio of an itemset's count to that of its most frequent item",
    )
    if command == "compare":
        add(
            "--method",
            dest="methods",
            action="append",
            choices=get_args(Method)[1:],
            help="may be repeated (default: all)",
        )
    else:
        rankings, top_k_help, by_help = _RANKINGS[command]
        add("-k", "--top-k", type=_limit, metavar="K", help=top_k_help)
        add("--by", choices=rankings, help=by_help)
        add("--method", choices=get_args(Method), help="auto is exact and fastest")
        add("--target", choices=get_args(Target), help="which itemsets to return (default: frequent)")
        add("--memory-limit", metavar="SIZE", help="such as 256M: read the file in passes")
        add("--stats", action="store_true", help="print the account of the run")
    add("--min-len", type=int, metavar="N", help="the fewest items in an itemset")
    add("--max-len", type=int, metavar="N", help="the most items in an itemset")
    _add_items(add)
    add("--epsilon", type=float, help="the LSH filters' tolerance (default: 0.5)")
    add("--delta", type=float, help="the chance that a filter removes a frequent candidate (default: 0.01)")
    add("--early-exit", action="store_true", help="abandon fruitless queries, and the guarantees")
    add("--bands", action=argparse.BooleanOptionalAction, help="pad by bands of count; without, as in the paper")
    add("--seed", type=int, help="fixes all that is random (default: 0)")
    _add_running(add)


def _add_items(add: Callable[..., object]) -> None:
    add("--include", action="extend", nargs="+", metavar="ITEM", help="every set has all of these")
    _add_exclude(add)


def _add_exclude(add: Callable[..., object]) -> None:
    add("--exclude", action="extend", nargs="+", metavar="ITEM", help="leave these out of the data")


def _add_running(add: Callable[..., object], limit: str | None = "--max-itemsets") -> None:
    add("-j", "--n-jobs", type=int, metavar="N", help="threads (default: all cores)")
    if limit:
        add(limit, type=_limit, metavar="N", help=f"refuse more (default: {DEFAULT_RESULT_LIMIT}; none lifts it)")
    add("--progress", action=argparse.BooleanOptionalAction, help="show a bar (default: on a terminal, after a second)")


def _add_bundles(parser: _Parser) -> None:
    add = parser.add_argument_group("bundles").add_argument
    add("-k", "--top-k", type=_limit, metavar="K", help="the K best bundles (default: 100; none is all)")
    add("--min-len", type=int, metavar="N", help="the fewest items in a bundle (default: 2)")
    add("--max-len", type=_limit, metavar="N", help="the most items in a bundle (default: 4; none is no limit)")
    add("-c", "--min-count", type=int, metavar="N", help="the fewest transactions with a bundle (default: 3)")
    add("--min-lift", type=float, help="the least ratio of the count to the expected count (default: 1.2)")
    add("--alpha", type=_alpha, help="the risk that chance gives any bundle (default: 0.05; none sets no bar)")
    add("--adjust", action=argparse.BooleanOptionalAction, help="allow for the sizes of the baskets (the default)")
    add("--within-groups", action="store_true", help="with --group, let items of one group share a bundle")
    _add_items(add)
    _add_running(add)


def _add_similar(parser: _Parser) -> None:
    add = parser.add_argument_group("similar pairs").add_argument
    add("-s", "--min-similarity", type=_fraction, required=True, metavar="FRACTION", help="such as 0.9 or 90%%")
    add("--of", choices=get_args(Compared), help="what to compare (default: items)")
    add("--measure", choices=get_args(PairMeasure), help="of similarity (default: jaccard)")
    add("-c", "--min-count", type=int, metavar="N", help="the least overlap of a pair (default: 1)")
    add("--groups", action="store_true", help="give the groups that the pairs link, largest first")
    add("--method", choices=get_args(PairMethod), help="auto is exact; hamming and minhash may miss pairs")
    add("--delta", type=float, help="the most chance that those two have to miss a pair (default: 0.01)")
    add("--seed", type=int, help="fixes all that is random (default: 0)")
    add("--stats", action="store_true", help="print the account of the run")
    _add_running(add, "--max-pairs")


def _add_target(add: Callable[..., object], is_required: bool) -> None:
    add("--target", required=is_required, help="a column of flags or numbers, or a condition such as 'delay > 60'")
    add("--weight", metavar="COLUMN", help="how many equal rows each row stands for")


def _add_segments(parser: _Parser) -> None:
    add = parser.add_argument_group("segments").add_argument
    _add_target(add, is_required=True)
    add("--columns", action="extend", nargs="+", metavar="COLUMN", help="to make conditions of (default: all)")
    add("-k", "--top-k", type=int, metavar="K", help="the most segments (default: 10)")
    add("--direction", choices=get_args(Direction), help="of the target (default: high)")
    add("--by", choices=get_args(SegmentRanking), help="standard errors (the default), or the total excess")
    add("--max-conditions", type=int, metavar="N", help="the most conditions in a segment (default: 3)")
    add("--min-size", type=int, metavar="N", help="the fewest rows in a segment (default: 30)")
    add("--distinct", action=argparse.BooleanOptionalAction, help="set each segment's rows aside (the default)")
    add("--alpha", type=_alpha, help="the risk that chance gives any segment (default: 0.05; none sets no bar)")
    _add_running(add, None)


def _add_rules(parser: _Parser) -> None:
    add = parser.add_argument_group("rules").add_argument
    add(
        "--min-confidence",
        type=_fraction,
        metavar="FRACTION",
        help="the least confidence (default: 0.8; for the best rules, 0)",
    )
    add("--min-lift", type=float, help="the least lift; 1 is what chance gives")
    add("--antecedent", action="extend", nargs="+", metavar="ITEM", help="the items allowed on the left")
    add("--consequent", action="extend", nargs="+", metavar="ITEM", help="the items allowed on the right")
    add("--max-antecedent-len", type=_limit, metavar="N", help="the most items on the left (for the best rules, 4)")
    add("--max-consequent-len", type=int, metavar="N", help="the most items on the right")
    add(
        "--non-redundant",
        action=argparse.BooleanOptionalAction,
        help="remove a rule if a part of its antecedent does as well (default: for the best rules only)",
    )
    add("--max-rules", type=_limit, metavar="N", help=f"refuse more (default: {DEFAULT_RESULT_LIMIT}; none lifts it)")
    _add_p_values(add)


def _add_p_values(add: Callable[..., object]) -> None:
    add(
        "--p-values",
        nargs="?",
        const="holm",
        choices=get_args(Correction),
        help="add Fisher's test, with this correction",
    )
    add("--n-tests", type=int, metavar="N", help="to correct for (default: the number of rules)")


def _add_recommender(parser: _Parser) -> None:
    add = parser.add_argument_group("the model").add_argument
    add("--per-item", type=int, metavar="N", help="the links that each item keeps (default: 100)")
    add("--novelty", type=float, metavar="POWER", help="from 0 (the default) to 1, which favours rare items most")
    _add_exclude(add)
    add("-n", "--n", type=int, metavar="N", help="the items to offer in the test, and in the table (default: 10)")
    add("--seed", type=int, help="fixes which items the test hides (default: 0)")
    _add_running(add, None)
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="PATH", help="save the model as Parquet, for `lshfim recommend`; it needs pyarrow")
    add("--table", metavar="PATH", help="write what each item is often bought with: item, rank, other and score")
    add(
        "--format",
        choices=("table", *get_args(TableFormat)),
        help="of --table (default: by its suffix, and csv for a pipe)",
    )
    _add_caption(add)


def _add_recommending(parser: _Parser) -> None:
    add = parser.add_argument_group("recommending").add_argument
    add("-n", "--n", type=_limit, metavar="N", help="the most items for a basket (default: 5; none is all)")
    add("--by", metavar="MEASURE", help="with rules, an item's score: confidence (the default), lift, count, ...")
    _add_running(parser.add_argument_group("with a model").add_argument, None)


def _add_filters(parser: _Parser) -> None:
    add = parser.add_argument_group("selecting rows, after counting").add_argument
    for name, rows in (
        ("exclude", "itemsets or rules with none of these"),
        ("include", "itemsets with all of these"),
        ("in-antecedent", "rules with all of these on the left"),
        ("in-consequent", "rules with all of these on the right"),
    ):
        add(f"--{name}", action="extend", nargs="+", metavar="ITEM", help=rows)
    add("--min-len", type=int, metavar="N", help="the fewest items in an itemset")
    add("--max-len", type=int, metavar="N", help="the most items in an itemset")
    add("--min-confidence", type=_fraction, metavar="FRACTION", help="a rule's least confidence")
    add("--min-lift", type=float, help="a rule's least lift")
    add("-c", "--min-count", type=int, metavar="N", help="a rule's least count")
    _add_p_values(parser.add_argument_group("testing rules").add_argument)


def _add_output(parser: _Parser, sort_help: str | None, formats: tuple[str, ...] = get_args(Format)) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="PATH", help="such as result.csv, .parquet, .xlsx, or .html for a report")
    add("--format", choices=("table", *formats), help="default: by the suffix; a table on a terminal; else csv")
    if sort_help:
        add("--sort", metavar="COLUMN", help=sort_help)
    add("--limit", type=int, metavar="N", help="only the first N rows")
    _add_caption(add)


def _add_caption(add: Callable[..., object]) -> None:
    add("--title", metavar="TEXT", help="the heading of a report (.html), a workbook (.xlsx) or a printed table")
    add("--note", metavar="TEXT", help="a paragraph beneath the title")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="lshfim", description=_QUESTIONS, epilog=_FIRST_STEPS)
    parser.add_argument("--version", action="version", version=f"lshfim {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", title="commands")
    mine, rules, bundles, similar, segments, recommender, recommend, evaluate, info, compare = (
        commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"example:\n  lshfim {name} {flags}",
        )
        for name, (summary, flags) in _COMMANDS.items()
    )
    recommend.add_argument(
        "result", metavar="MODEL", help="from `lshfim recommender -o`, or rules from `lshfim rules -o`"
    )
    evaluate.add_argument("result", metavar="RESULT", help="Parquet, CSV or JSON, as another command's -o saved it")
    for command in (mine, rules, bundles, similar, segments, recommender, recommend, evaluate, info, compare):
        _add_reading(command, "BASKETS" if command is recommend else "FILE")
    for name, command in (("mine", mine), ("rules", rules), ("compare", compare)):
        _add_mining(command, name)
    _add_rules(rules)
    _add_bundles(bundles)
    _add_similar(similar)
    _add_segments(segments)
    _add_recommender(recommender)
    _add_recommending(recommend)
    _add_filters(evaluate)
    _add_target(evaluate.add_argument_group("with segments").add_argument, is_required=False)
    _add_output(mine, "tables, reports and --limit sort by count unless told otherwise")
    _add_output(rules, "tables, reports and --limit sort by lift, or the best rules' measure, unless told otherwise")
    _add_output(bundles, "such as extra_value; it ranks all the bundles, and not only those with the most evidence")
    _add_output(similar, "tables, reports and --limit sort by similarity unless told otherwise", get_args(TableFormat))
    _add_output(segments, "by default they come in the order in which they were found", get_args(TableFormat))
    _add_output(recommend, None, get_args(TableFormat))
    _add_output(evaluate, "by default the rows keep their order")
    return parser
