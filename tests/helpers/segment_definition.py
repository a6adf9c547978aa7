"""Segments by their definition: every condition is a mask, and every choice of them is scored."""

import itertools
import math

import numpy as np
import pytest


def conditions_of(name, cells, edges=None):
    """The mask of each condition on one column, by its text. A missing cell is None."""
    is_missing = np.array([cell is None for cell in cells])
    masks = {f"{name} is missing": is_missing} if is_missing.any() else {}
    if edges is None:
        values = {cell for cell in cells if cell is not None}
        return masks | {f"{name} = {value}": np.array([cell == value for cell in cells]) for value in values}
    numbers = np.array(cells, float)
    for edge in edges:
        masks |= {f"{name} < {edge}": numbers < edge, f"{name} >= {edge}": numbers >= edge}
    for low, high in itertools.combinations(edges, 2):
        masks[f"{low} <= {name} < {high}"] = (low <= numbers) & (numbers < high)
    return masks


def all_segments(columns, max_conditions):
    """The mask of each segment, by the set of its conditions. `columns` has each column's `conditions_of`."""
    segments = {}
    for n in range(1, max_conditions + 1):
        for some in itertools.combinations(columns, n):
            for chosen in itertools.product(*(column.items() for column in some)):
                segments[frozenset(text for text, _ in chosen)] = np.logical_and.reduce([mask for _, mask in chosen])
    return segments


def scores_of(segments, target, is_new, by, direction, min_size):
    """The positive scores of the segments that are large enough."""
    target = target - target.min()  # or the mean of large values would lose digits
    excess, n, scores = (target - target.mean()) * (1 if direction == "high" else -1), len(target), {}
    for conditions, mask in segments.items():
        size, total = np.count_nonzero(mask & is_new), excess[mask & is_new].sum()
        if min_size <= size < n and total > 1e-7 * target.std():
            unit = 1 if by == "impact" else target.std() * math.sqrt(size * (1 - size / n))
            scores[conditions] = total / unit * 0.95 ** (len(conditions) - 1)
    return scores


def check_segments(found, segments, target, *, top_k, by, direction, min_size, distinct):
    """Any of several segments that tie will do, but one with fewer conditions than another never has its rows."""
    target, is_new = np.asarray(target, float), np.ones(len(target), bool)
    scores = scores_of(segments, target, is_new, by, direction, min_size)
    for segment in found:
        conditions, mask = frozenset(segment.conditions), segments[frozenset(segment.conditions)]
        assert segment.score == pytest.approx(max(scores.values()), rel=1e-9)
        assert segment.score == pytest.approx(scores.pop(conditions), rel=1e-9)
        new = target[mask & is_new]
        assert (segment.size, segment.new_size) == (mask.sum(), len(new))
        means = [target[mask].mean(), target.mean(), new.mean() if len(new) else math.nan]
        assert [segment.mean, segment.overall, segment.new_mean] == pytest.approx(means, nan_ok=True, abs=1e-12)
        is_new &= ~mask
        if distinct:
            scores = scores_of(segments, target, is_new, by, direction, min_size)
    assert len(found) == top_k or (len(found) < top_k and not scores)
