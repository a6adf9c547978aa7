"""`mine_segments`: the parts of a table in which a rate or a number is unusual."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, get_args

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.messages import say
from lshfim._common.progress import Progress, Tracker
from lshfim._common.types import Bins, Direction, PerRow, SegmentRanking
from lshfim._data.transactions import Transactions, ids_by_label
from lshfim._kernels.base import Run
from lshfim._kernels.segments import MOST_CONDITIONS
from lshfim._mining.segments.choosing import USUAL_BINS, Cuts, checked_cuts, code_columns
from lshfim._mining.segments.planning import plan_search
from lshfim._mining.segments.search import Request, find_segments
from lshfim._mining.segments.spaces import ItemSpace, Space, TableSpace
from lshfim._mining.segments.target_checks import check_target, notes_on_outliers
from lshfim._readers.inputs import Data
from lshfim._readers.source import FileSource, options_in
from lshfim._readers.tables import ColumnTable
from lshfim._results.segments import Segments, segments_from, subject_of, wording
from lshfim._results.segments.figures import Scoring, figure_columns
from lshfim._results.segments.matching import provenance_of_source, source_of
from lshfim._results.segments.target import Target
from lshfim._results.segments.target_reading import names_a_column, read_target
from lshfim._results.table import traced


def mine_segments(
    table: Data,
    target: PerRow,
    *,
    columns: Hashable | Iterable[Hashable] = None,
    top_k: int = 10,
    direction: Direction = "high",
    by: SegmentRanking = "evidence",
    max_conditions: int = 3,
    min_size: int = 30,
    bins: Bins = USUAL_BINS,
    weight: PerRow | None = None,
    distinct: bool = True,
    alpha: float | None = 0.05,
    n_jobs: int | None = None,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Segments:
    """Find the parts of a table in which a rate or a number is unusually high, or low.

    A segment is the rows that meet a few conditions, such as "app = ios" and "14 <= hour < 18". The search is exact.

    Args:
        table: A data frame, a dict of columns, a file, or a `scan` of one. Or `Transactions`, whose conditions are
            their items.
        target: A column of flags or numbers, a condition such as "delay > 60", or an array with a value for each
            row. For transactions, an array or an item. Rows with no target are left out.
        columns: The columns, or the items, to make conditions of. By default all, but for ids and free text.
        top_k: The most segments to return.
        direction: "high" or "low".
        by: "evidence" ranks by how many standard errors a segment's mean is from the overall one. "impact" ranks by
            its rows' total excess over the overall mean.
        max_conditions: The most conditions in a segment. A value that would take many minutes raises `LimitError`.
        min_size: The fewest rows in a segment.
        bins: How to cut numbers and dates: a number of ranges, or a mapping from column to a number or to edges.
        weight: A column or an array that says how many equal rows each row stands for.
        distinct: Set each segment's rows aside before the next is sought. Otherwise the top k mostly repeat one.
        alpha: Leave out the segments whose `p_adjusted` is higher. None keeps them.
        n_jobs, progress: As for `mine`.

    Returns:
        `Segments`, best first.

    Example:
        >>> table = {"app": ["web", "ios", "tv"] * 100, "failed": [0, 1, 0] * 40 + [0, 0, 0] * 60}
        >>> lshfim.mine_segments(table, "failed")[0][:4]
        (('app = ios',), 100, 0.4, 0.13333333333333333)
    """
    request = Request(
        checks.whole("top_k", top_k, 1),
        checks.whole("min_size", min_size, 1),
        None if alpha is None else checks.number("alpha", alpha, "(0, 1]"),
    )
    scoring = Scoring(
        checks.choice("direction", direction, get_args(Direction)),
        checks.choice("by", by, get_args(SegmentRanking)),
        checks.flag("distinct", distinct),
        None,
    )
    most_conditions = min(checks.whole("max_conditions", max_conditions, 1), MOST_CONDITIONS + 1)
    if isinstance(table, FileSource) and isinstance(bins, int) and bins == USUAL_BINS:
        bins = options_in(table).bins or bins
    cuts = checked_cuts(bins)
    checks.progress(progress)
    with Tracker(progress, checks.threads(n_jobs)) as tracker:
        source = source_of(table, tracker, has_header=names_a_column(target) or names_a_column(weight))
        tracker.begin("preparing")
        read = read_target(source, target, weight)
        check_target(read, source)
        space_for, notes = _spaces(source, read, columns, cuts, request.min_size, tracker.run)
        plan = plan_search(space_for, most_conditions, read, scoring, request, tracker.run)
        space, scoring = plan.space, scoring._replace(log_possible=plan.space.log_possible)
        tracker.begin("searching")
        found = []
        if space.max_conditions and request.min_size < read.size:
            try:
                found = find_segments(space, read, scoring, request, plan.n_searches, plan.cycles, tracker.run)
            except MemoryError:
                raise MemoryError(
                    say("lshfim ran out of memory. Pass fewer {columns}, or a sample of the rows.")
                ) from None
        tracker.step("done", 1, 1)
    kept = [(each, figures) for each, figures in found if request.alpha is None or figures.p_adjusted <= request.alpha]
    if request.alpha is not None and len(kept) < request.top_k:
        left_out = [wording.of_the_insignificant(request.alpha)] if kept else []
        notes = [*left_out, *notes_on_outliers(read, scoring.sign), *notes]
    sets = space.spelled([segment for segment, _ in kept])
    figures = figure_columns([figures for _, figures in kept], read.has_whole_weights)
    why_empty = "" if kept else _why_none(space, read, request)
    segments = segments_from(sets, figures, scoring, subject_of(source, read, notes), why_empty)
    return traced(segments, provenance_of_source(source))


def _spaces(
    source: ColumnTable | Transactions, target: Target, columns: Any, cuts: Cuts, min_size: int, run: Run
) -> tuple[Callable[[int], Space], list[str]]:
    """A function from `max_conditions` to the conditions, and the notes on what was left out."""
    is_one = isinstance(columns, str | bytes) or not isinstance(columns, Iterable)
    wanted = columns if is_one or isinstance(columns, tuple) else list(columns)
    if isinstance(wanted, Sequence) and not is_one and len(wanted) == 0:
        raise InputError(checks.must_be("columns", "None, or a list of one or more", columns))
    if isinstance(source, ColumnTable):
        coded, notes = code_columns(source, target, wanted, cuts, min_size)
        return lambda most: TableSpace(coded, source.n_rows, most, run), notes
    ids: Any = np.arange(len(source.labels))
    if columns is not None:
        ids = checks.known_ids("columns", checks.items("columns", wanted), ids_by_label(source))
    return lambda most: ItemSpace(source, np.setdiff1d(ids, target.used), target, min_size, most, run), []


def _why_none(space: Space, target: Target, request: Request) -> str:
    if not target.has_whole_weights and request.min_size >= target.size:
        return say("The rows count as {:,.3g} in all. Lower {min_size}, or scale {weight} up to counts.", target.size)
    if not space.max_conditions or request.min_size >= target.size:
        return say("No condition picks out {} rows. Lower {min_size}, or pass more rows or columns.", request.min_size)
    if request.alpha is not None:
        return wording.of_nothing_significant(request.alpha)
    return say("No segment of {} rows or more is on that side of the overall mean. Lower {min_size}.", request.min_size)
