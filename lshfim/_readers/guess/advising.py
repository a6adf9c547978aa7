"""Stage 5: the options that would read a doubtful sample. Each is tried on it, and the best outcome comes first."""

import math
from dataclasses import replace

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import counted, passing, say
from lshfim._data.layout import ROW_MEANINGS
from lshfim._data.returns import of_returns
from lshfim._readers.guess import columns, rules
from lshfim._readers.guess.case import Case
from lshfim._readers.guess.evidence import extent, has_name_words
from lshfim._readers.guess.likely import LikelyTable
from lshfim._readers.guess.offers import Settings, offers
from lshfim._readers.guess.outcomes import Outcome, item_faults

_MOST_OFFERS = 3
_MOST_EXTRA_FAULTS = 3  # a reading with so many more than the best one is offered only as the second


def _tried(table: LikelyTable, settings: Settings) -> tuple[Settings, Outcome] | None:
    """The settings, with whatever else they need to read the sample with no doubt, and their outcome; or None."""
    options = table.case.options
    stale = [name for name in ("transaction", "item") if getattr(options, name) is not None and name not in settings]
    implied = "long" if "transaction" in settings else "auto"
    if "layout" not in settings and options.layout not in ("auto", implied):
        settings = {"layout": implied} | settings
    settings = settings | dict.fromkeys(stale)
    na_values = frozenset(settings.get("na_values", options.na_values))
    for attempt in (settings, settings | {"header": table.has_header}):
        trial = Case(table.case.sample, replace(options, **attempt | {"na_values": na_values}))
        try:
            placed = rules.first_choice(trial).place(trial)
            if (placed.layout.names is not None) == table.has_header and rules.first_doubt(trial, placed) is None:
                return attempt, Outcome(table, trial, placed)
        except (columns.UnsureError, InputError):
            continue
    return None


def _meaning(outcome: Outcome) -> str:
    layout = outcome.layout
    if layout.kind == "baskets" and layout.items:
        return f"the lists in {brief(map(layout.name_of, layout.items))}"
    return ROW_MEANINGS[layout.kind] + (", with ids" if layout.is_ragged and layout.keys else "")


def _preview(outcome: Outcome) -> str:
    transactions = outcome.transactions
    if not transactions:
        return ""
    first = brief(dict.fromkeys(transactions[0]), 6)
    rows, found = counted(len(outcome.rows), "row"), counted(len(transactions), "transaction")
    text = f" That gives {found} from the top {rows}, and the first is [{first}]."
    if (quantity := columns.returns_in(outcome.layout, outcome.rows)) is not None:
        return say("{} But {}.", text, of_returns(quantity, outcome.options.where))
    return text


def _other_separator(case: Case) -> str | None:
    """Advice for rows that the separator has cut in the wrong places."""
    sep = case.sample.sep
    if case.sample.is_typed or case.options.is_long or case.body.width < 2:
        return None
    if case.body.are_in_brackets:
        return say("To read each line as one list, pass {}.", passing(sep="|" if sep == "\t" else "\t"))
    if (mark := case.body.glued_id_mark) is None:
        return None
    items = (cell for row in case.body.rows for cell in (row[0].partition(mark)[2], *row[1:]))
    if sep in (None, " ") or any(mark in cell for cell in items):
        return "Put the separator after each id."
    return say("Pass {}.", passing(layout="baskets", sep=mark, item_sep=sep, transaction=0))


def _key_to_fill(table: LikelyTable) -> str | None:
    """Advice for an export that gives an order's number only on its first line."""
    if not table.has_header or table.is_likely_baskets or len(table.columns) < 2:
        return None
    key, *others = table.columns
    is_given_once = 2 < len(key.counts) == key.counts.total() <= 0.8 * len(key.cells) and key.cells[0]
    if not (is_given_once and key.are_ids and not key.is_a_measure and any(all(other.cells) for other in others)):
        return None
    problem = f"If a blank {brief([key.name])} means the same as above, fill it down, and then pass"
    item = min((other for other in others if all(other.cells)), key=item_faults)
    columns = passing(transaction=table.option_for([key.position]), item=table.option_for([item.position]))
    return say("{} {}.", problem, columns)


def advice(case: Case) -> str:
    if way_out := _other_separator(replace(case, options=replace(case.options, transaction=None).without_fields())):
        return way_out
    table, sentences = LikelyTable(case), dict[str, str]()
    trials = filter(None, (_tried(table, settings) for settings in offers(table)))
    ranked = sorted(((outcome.faults(), settings, outcome) for settings, outcome in trials), key=lambda trial: trial[0])
    for faults, settings, outcome in ranked:
        is_wanted = len(sentences) < (_MOST_OFFERS if faults < ranked[0][0] + _MOST_EXTRA_FAULTS else 2)
        if is_wanted and faults < math.inf and (meaning := _meaning(outcome)) not in sentences:
            preview = "" if sentences else _preview(outcome)
            sentences[meaning] = say("For {}, pass {}.{}", meaning, passing(**settings), preview)
    parts = [*sentences.values()] or ["Give every row the same columns, or else write one basket a row."]
    if filling := _key_to_fill(table):
        parts.insert(0, filling)
    if table.has_header and next(iter(sentences), None) == ROW_MEANINGS["categorical"]:  # a key need not show so soon
        parts.append(say("If each row is one item of an order, name their columns with {transaction=} and {item=}."))
    if case.is_header_open and table.has_header and not has_name_words(table.names):
        parts.append(say("If the first row is data, make it {header=False}."))
    return say("Its columns start with {}." + " {}" * len(parts), brief(table.top[: extent(table.top)], 30), *parts)
