"""Stage 5: the options that fit the evidence, best first. Each is tried on the sample before it is offered."""

from dataclasses import replace

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import passing, say
from lshfim._readers.guess import columns, rules
from lshfim._readers.guess.case import Case
from lshfim._readers.guess.evidence import extent, has_name_words
from lshfim._readers.guess.offers import CATEGORIES, LONG, LikelyTable, Settings, offers

_MOST_OFFERS = 3


def _tried(case: Case, settings: Settings, has_header: bool) -> Settings | None:
    """The settings, with whatever else they need to read the sample with no doubt; or None."""
    options = case.options
    stale = [name for name in ("transaction", "item") if getattr(options, name) is not None and name not in settings]
    if "layout" not in settings and options.layout not in ("auto", "long"):
        settings = {"layout": "long" if "transaction" in settings else "auto"} | settings
    settings = settings | dict.fromkeys(stale)
    for attempt in (settings, settings | {"header": has_header}):
        trial = Case(case.sample, replace(options, **attempt))
        try:
            placed = rules.first_choice(trial).place(trial)
            if (placed.layout.names is not None) == has_header and rules.first_doubt(trial, placed) is None:
                return attempt
        except (columns.UnsureError, InputError):
            continue
    return None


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


def advice(case: Case) -> str:
    if way_out := _other_separator(replace(case, options=replace(case.options, transaction=None))):
        return way_out
    table, sentences = LikelyTable(case), dict[str, str]()
    for meaning, settings in offers(table):
        is_wanted = len(sentences) < _MOST_OFFERS and meaning not in sentences
        if is_wanted and (tried := _tried(case, settings, table.has_header)):
            sentences[meaning] = say("For {}, pass {}.", meaning, passing(**tried))
    parts = [*sentences.values()] or ["Give every row the same columns, or else write one basket a row."]
    if table.has_header and CATEGORIES in sentences and LONG not in sentences:  # a key need not show in the sample
        parts.append(say("If each row is one item of an order, name their columns with {transaction=} and {item=}."))
    if case.is_header_open and table.has_header and not has_name_words(table.names):
        parts.append(say("If the first row is data, make it {header=False}."))
    return say("Its columns start with {}." + " {}" * len(parts), brief(table.top[: extent(table.top)], 30), *parts)
