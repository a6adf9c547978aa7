"""The labels that someone may have meant by an item that the data does not have."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

_COMPARED_CHARACTERS = 200
_SCREENED_LABELS = 1 << 15  # the labels that are screened at once
_FINALISTS = 20  # from each screened part, by each of two scores
_LEAST_LIKENESS = 0.6
_SHOWN = 3


def _folded(label: Hashable) -> str:
    return str(label)[:_COMPARED_CHARACTERS].strip().casefold()


def _letter_pairs(texts: list[str]) -> NDArray[np.uint16]:
    """A number for each two neighbouring characters of the texts, each of which stands between two "=".

    So "error" has all its pairs in "error=True", and in "status=error".
    """
    letters = np.frombuffer("=".join(["", *texts, ""]).encode("utf-32-le", "surrogatepass"), "<u4").astype(np.uint16)
    return letters[:-1] * np.uint16(251) + letters[1:]


def _finalists(wanted: list[str], labels: Sequence[Hashable]) -> list[set[int]]:
    """For each wanted text, the positions of the labels that share the most pairs of letters with it."""
    found: list[set[int]] = [set() for _ in wanted]
    for first in range(0, len(labels), _SCREENED_LABELS):
        texts = [*map(_folded, labels[first : first + _SCREENED_LABELS])]
        pairs, sizes = _letter_pairs(texts), np.fromiter(map(len, texts), np.int64, len(texts)) + 1
        for text, positions in zip(wanted, found, strict=True):
            is_wanted = np.zeros(1 << 16, np.int32)
            is_wanted[_letter_pairs([text])] = 1
            shared = np.add.reduceat(is_wanted.take(pairs), sizes.cumsum() - sizes).clip(max=len(text) + 1)
            # The first score finds a typing error, and the second a long label that holds the text.
            for scores in (shared / (sizes + len(text)), shared + 1 / (sizes + 1)):
                n_best = min(_FINALISTS, len(texts))
                positions.update((first + np.argpartition(-scores, n_best - 1)[:n_best]).tolist())
            if text in texts:  # Countless others may have the same pairs, in another order.
                positions.add(first + texts.index(text))
    return found


def _closeness(wanted: str, text: str) -> tuple[int, float]:
    """The kind of match, of which 0 is none and the highest is the best; and how alike the texts are."""
    from difflib import SequenceMatcher

    likeness = SequenceMatcher(None, wanted, text, autojunk=False).ratio()
    column, _, value = text.partition("=")
    if wanted == text:
        return 3, likeness
    if wanted in (column, value) and wanted:
        return 2, likeness
    if likeness >= _LEAST_LIKENESS or (len(wanted) > 2 and wanted in text):
        return 1, likeness
    return 0, likeness


def nearest_labels(unknown: Sequence[Hashable], labels: Sequence[Hashable]) -> list[Hashable]:
    """A few for each unknown item, the nearest first. They differ by case or type, by a "column=", or by a slip."""
    wanted, nearest = [*map(_folded, unknown)], []
    for text, positions in zip(wanted, _finalists(wanted, labels), strict=True):
        closeness = {i: _closeness(text, _folded(labels[i])) for i in sorted(positions)}
        best = sorted(closeness, key=closeness.__getitem__, reverse=True)[:_SHOWN]
        nearest += [i for i in best if closeness[i][0] == closeness[best[0]][0] > 0]
    return [labels[i] for i in dict.fromkeys(nearest)]
