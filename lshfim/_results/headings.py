"""A result's columns as the report and a workbook present them: a title, a style and a line of explanation."""

from typing import Any, Literal, NamedTuple

import numpy as np

from lshfim._common.types import Array
from lshfim._results.added_columns import statistics_among
from lshfim._results.columns import Column, Columns
from lshfim._results.contents import Contents
from lshfim._results.segments.wording import Subject, digits_apart, measured


class Heading(NamedTuple):
    title: str
    style: Literal["items", "text", "whole", "percent", "money", "number", "chance"] = "number"
    meaning: str = ""
    limit: Literal["min", "max", ""] = "min"  # the bound that keeps the better rows
    digits: int = 3  # that are significant


_OF_SETS = {
    "itemsets": Heading("Itemset", "items"),
    "antecedents": Heading("If", "items"),
    "consequents": Heading("Then", "items"),
    "size": Heading("Items", "whole"),
    "count": Heading("Count", "whole", "The number of transactions that contain all the items."),
    "support": Heading("Support", "percent", "The count as a fraction of all transactions."),
    "all_confidence": Heading(
        "All-confidence",
        "percent",
        "Of the transactions with the most frequent of the items, the fraction that have them all.",
    ),
    "confidence": Heading(
        "Confidence",
        "percent",
        "Of the transactions with the “If” items, the fraction that also have the “Then” items.",
    ),
    "lift": Heading(
        "Lift",
        "number",
        "How many times as likely the “If” items make the “Then” items. Large baskets hold everything, so even "
        "unrelated items can have a lift well above 1.",
    ),
    "log_likelihood": Heading(
        "Log-likelihood",
        "number",
        "How surely the lift is above 1. It does not allow for basket size, which alone can give hundreds.",
    ),
    "p_value": Heading("P-value", "chance", "The chance of so high a count if the sides were unrelated.", "max"),
    "p_adjusted": Heading("Adjusted p", "chance", "The p-value, corrected for the number of tests.", "max"),
    "expected": Heading("Expected", "number", "The count that chance would give, among transactions of like size."),
    "adjusted_lift": Heading("Adjusted lift", "number", "The count over the expected count. Chance gives about 1."),
    "evidence": Heading(
        "Evidence", "number", "How strongly the count speaks against chance and the sizes of the transactions."
    ),
    "customers": Heading("Customers", "whole", "How many customers have bought all the items at once."),
    "value": Heading(
        "Value",
        "money",
        "The money for these items, in the transactions that have all. Rows that share items share money, so do not "
        "add them up.",
    ),
    "extra_value": Heading("Extra value", "money", "The part of the value beyond what chance would give."),
}
# mlxtend's further measures of a rule, which few readers need.
MINOR_MEASURES = {
    "antecedent support": Heading("Support of “If”", "percent", "The fraction of transactions with the “If” items."),
    "consequent support": Heading(
        "Support of “Then”", "percent", "The fraction of transactions with the “Then” items."
    ),
    "representativity": Heading("Representativity", "number", "It is always 1, since no value is missing."),
    "leverage": Heading("Leverage", "percent", "The support beyond what independent items would give."),
    "conviction": Heading("Conviction", "number", "How many times as often the rule would fail by chance."),
    "zhangs_metric": Heading("Zhang's metric", "number", "From -1 for sides that avoid each other to 1."),
    "jaccard": Heading("Jaccard", "percent", "Of the transactions with either side, the fraction with both."),
    "certainty": Heading("Certainty", "percent", "How far the confidence is from the usual rate toward 100%."),
    "kulczynski": Heading("Kulczynski", "percent", "The mean of the confidences in both directions."),
}
_OF_GROUPS = {
    "group": Heading("Group", "whole", "The group's number. The largest is the first.", "max"),
    "size": Heading("Size", "whole", "How many members it has. A chain of similar pairs is enough to link two."),
    "member": Heading("Member", "items"),
}
_OF_OFFERS = {
    "transaction": Heading("Transaction", "items"),
    "item": Heading("Offer", "items"),
    "score": Heading("Score", "number", "It ranks the offers for one transaction."),
    "because": Heading("Because of", "items", "The item that gave most to the score. A best seller has none."),
    "because of": Heading("Because of", "items", "The “If” items of the best rule."),
    "rule": Heading("Rule", "whole", "The position of the best rule among the rules, from 0.", ""),
}
_OF_PARTNERS = {
    "item": Heading("Item", "items"),
    "rank": Heading("Rank", "whole", "The place in the item's list.", "max"),
    "other": Heading("Often bought with", "items"),
    "score": Heading("Score", "number", "It ranks one item's list, and is not a probability."),
}
_SIMILARITIES = {
    "jaccard": "Of the {} that either has, the fraction that both have.",
    "cosine": "The {} in common, over the geometric mean of the two sizes.",
    "all_confidence": "Of the larger one's {}, the fraction that both have.",
}
_SCORES = {
    "evidence": ("Evidence", "How many standard errors its new rows are from the overall figure."),
    "impact": ("Impact", "The total by which its new rows differ from the overall figure."),
    None: ("Score", "What the segments were ranked by."),
}
_TITLES = {
    "itemsets": "Itemsets",
    "rules": "Association rules",
    "bundles": "Bundles: items that belong together",
    "members": "Groups of similar pairs",
    "recommendations": "Recommendations",
    "partners": "Often bought with",
}


def kind_of(contents: Contents) -> str:
    return "bundles" if contents.facts.get("target") == "bundles" else contents.kind


def title_of(contents: Contents) -> str:
    if contents.caption.title:
        return contents.caption.title
    if contents.kind == "pairs":
        return f"Similar {contents.facts['request']['of']}"
    if contents.kind == "segments":
        subject = Subject(**contents.facts["subject"])
        return f"Where {measured(subject)} is {contents.facts['scoring']['direction']}"
    return _TITLES[kind_of(contents)]


def _of_pairs(request: dict[str, Any]) -> dict[str, Heading]:
    shared = "transactions" if request["of"] == "items" else "items"
    return {
        "first": Heading("First", "items"),
        "second": Heading("Second", "items"),
        "count": Heading("In common", "whole", f"The number of {shared} that the two share."),
        "similarity": Heading("Similarity", "percent", _SIMILARITIES[request["measure"]].format(shared)),
    }


def _of_segments(facts: dict[str, Any], columns: Any) -> dict[str, Heading]:
    subject, scoring = Subject(**facts["subject"]), facts["scoring"]
    rows, figure = "transactions" if subject.of_items else "rows", "rate" if subject.is_flag else "mean"
    digits = max(map(digits_apart, columns["mean"].tolist(), columns["overall"].tolist()), default=3)
    mean = Heading(
        "", "percent" if subject.is_flag else "number", "", "max" if scoring["direction"] == "low" else "min"
    )
    mean, size = mean._replace(digits=digits), Heading("", _style_of(columns["size"]))
    score, score_meaning = _SCORES[scoring["by"]]
    return {
        "conditions": Heading("With" if subject.of_items else "Where", "items"),
        "size": size._replace(title=rows.capitalize(), meaning=f"The number of {rows} in the segment."),
        "mean": mean._replace(title=figure.capitalize(), meaning=f"In the segment, {measured(subject)}."),
        "overall": mean._replace(title="Overall", meaning=f"The same among all {rows}.", limit=""),
        "new_size": size._replace(title=f"New {rows}", meaning=f"Its {rows} that no segment found before it has."),
        "new_mean": mean._replace(title=f"New {figure}", meaning=f"The {figure} among its new {rows}."),
        "score": Heading(score, "number", score_meaning),
        "p_adjusted": Heading(
            "Adjusted p",
            "chance",
            "A bound on the chance of so extreme a segment, if the columns did not matter.",
            "max",
        ),
    }


def _style_of(values: Array) -> Literal["whole", "money", "number"]:
    """Numbers with no more than two decimals are shown whole, and not cut to three digits."""
    finite = values[np.isfinite(values)]
    if np.abs(finite).max(initial=0) >= 1e15 and values.dtype.kind == "f":
        return "number"
    if (finite % 1 == 0).all():
        return "whole"
    return "money" if np.allclose(finite, finite.round(2), rtol=1e-12, atol=0) else "number"


def _of_the_users(name: str, column: Column) -> Heading:
    style: Any = _style_of(column) if isinstance(column, np.ndarray) else "text"
    return Heading(name, style, "The author added this column.")


def headings_of(contents: Contents, columns: Columns) -> dict[str, Heading]:
    """One for each of these columns, and for any other that this kind of result may have."""
    if contents.kind == "pairs":
        own = _of_pairs(contents.facts["request"])
    elif contents.kind == "segments":
        own = _of_segments(contents.facts, columns)
    elif kind_of(contents) == "bundles":
        own = _OF_SETS | {"itemsets": Heading("Bundle", "items")}
    else:
        others = {"members": _OF_GROUPS, "recommendations": _OF_OFFERS, "partners": _OF_PARTNERS}
        own = others.get(contents.kind, _OF_SETS | MINOR_MEASURES)
    statistics = statistics_among(contents.added)
    return own | {name: _of_the_users(name, columns[name]) for name in contents.added if name not in statistics}
